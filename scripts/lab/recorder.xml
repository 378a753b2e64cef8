<?xml version="1.0" encoding="UTF-8"?>
<!-- A SIPREC recorder that takes two streams. recorder.py fills in their ports. -->
<scenario name="recorder">
  <recv request="OPTIONS" optional="true" next="last_request"/>
  <recv request="INVITE">
    <action>
      <ereg regexp="siprec" search_in="hdr" header="Require:" check_it="true" assign_to="tag"/>
      <ereg regexp=";[+]sip[.]src" search_in="hdr" header="Contact:" check_it="true"
            assign_to="tag"/>
    </action>
  </recv>
  <send retrans="500">
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:];tag=[pid]-[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:0@[local_ip]:[local_port]>;+sip.srs
      Allow: INVITE, ACK, CANCEL, BYE, OPTIONS, UPDATE
      Supported: siprec
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=- 1 1 IN IP4 [local_ip]
      s=-
      c=IN IP4 [local_ip]
      t=0 0
      m=audio [first_port] RTP/AVP 8 101
      a=rtpmap:101 telephone-event/8000
      a=recvonly
      a=label:1
      m=audio [second_port] RTP/AVP 8 101
      a=rtpmap:101 telephone-event/8000
      a=recvonly
      a=label:2
    ]]>
  </send>
  <recv request="ACK"/>

  <label id="recording"/>
  <recv request="BYE" optional="true" next="last_request"/>
  <recv request="UPDATE" optional="true" next="alive"/>
  <recv request="OPTIONS"/>

  <label id="alive"/>
  <send next="recording">
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:0@[local_ip]:[local_port]>;+sip.srs
      Content-Length: 0
    ]]>
  </send>

  <label id="last_request"/>
  <send>
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0
    ]]>
  </send>
</scenario>
