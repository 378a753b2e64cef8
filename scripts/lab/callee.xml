<?xml version="1.0" encoding="UTF-8"?>
<!-- Incoming calls, at the NSS or a console. sipp.py fills in the keys and gives the cues. -->
<scenario name="callee">
  <Global variables="answering"/>

  <recv request="INVITE" rrs="true" test="at_once" next="answering">
    <action>
      <ereg regexp="[^ ].*" search_in="hdr" header="Via:" assign_to="via"/>
      <ereg regexp="[^ ].*" search_in="hdr" header="From:" assign_to="from"/>
      <ereg regexp="[^ ].*" search_in="hdr" header="To:" assign_to="to"/>
      <ereg regexp="[^ ].*" search_in="hdr" header="CSeq:" assign_to="invite_cseq"/>
      <ereg regexp="[+0-9]+" search_in="hdr" header="To:" assign_to="number"/>
      <ereg regexp="100rel" search_in="hdr" header="Require:" assign_to="reliable"/>
      <strcmp assign_to="difference" variable="answering" value="at-once"/>
      <test assign_to="at_once" variable="difference" compare="equal" value="0"/>
    </action>
  </recv>
  <nop test="reliable" next="ringing_reliably"/>
  <send next="ringing">
    <![CDATA[
      SIP/2.0 180 Ringing
      Via: [$via]
      From: [$from]
      To: [$to];tag=[pid]-[call_number]
      Call-ID: [call_id]
      CSeq: [$invite_cseq]
      Contact: <sip:[$number]@[local_ip]:[local_port][uri_parameters]>
      Content-Length: 0
    ]]>
  </send>

  <label id="ringing_reliably"/>
  <send retrans="500">
    <![CDATA[
      SIP/2.0 180 Ringing
      Via: [$via]
      From: [$from]
      To: [$to];tag=[pid]-[call_number]
      Call-ID: [call_id]
      CSeq: [$invite_cseq]
      Contact: <sip:[$number]@[local_ip]:[local_port][uri_parameters]>
      Require: 100rel
      RSeq: 1
      Content-Length: 0
    ]]>
  </send>
  <recv request="PRACK"/>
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

  <label id="ringing"/>
  <recv request="CUE-ANSWER" optional="true" next="answering"/>
  <recv request="CANCEL"/>
  <send>
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      To: [$to];tag=[pid]-[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0
    ]]>
  </send>
  <send retrans="500">
    <![CDATA[
      SIP/2.0 487 Request Terminated
      Via: [$via]
      From: [$from]
      To: [$to];tag=[pid]-[call_number]
      Call-ID: [call_id]
      CSeq: [$invite_cseq]
      Content-Length: 0
    ]]>
  </send>
  <recv request="ACK" next="end"/>

  <label id="answering"/>
  <send retrans="500">
    <![CDATA[
      SIP/2.0 200 OK
      Via: [$via]
      From: [$from]
      To: [$to];tag=[pid]-[call_number]
      Call-ID: [call_id]
      CSeq: [$invite_cseq]
      Contact: <sip:[$number]@[local_ip]:[local_port][uri_parameters]>
      [headers]
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=- 1 [clock_tick] IN IP4 [local_ip]
      s=-
      c=IN IP4 [local_ip]
      t=0 0
      m=audio [media_port] RTP/AVP 8 101
      a=rtpmap:8 PCMA/8000
      a=rtpmap:101 telephone-event/8000
      a=fmtp:101 0-15
      a=sendrecv
    ]]>
  </send>
  <recv request="ACK"/>

  <label id="talking"/>
  <recv request="BYE" optional="true" next="released"/>
  <recv request="UPDATE" optional="true" next="refreshed"/>
  <recv request="INVITE" optional="true" next="offered">
    <action>
      <assignstr assign_to="direction" value="sendrecv"/>
      <ereg regexp="sendonly|inactive" search_in="body" assign_to="direction"/>
      <strcmp assign_to="difference" variable="direction" value="sendonly"/>
      <test assign_to="held" variable="difference" compare="equal" value="0"/>
    </action>
  </recv>
  <recv request="CUE-OFFER" optional="true" next="offering">
    <action><ereg regexp="[a-z]+" search_in="body" assign_to="direction"/></action>
  </recv>
  <recv request="CUE-COMMAND" optional="true" next="commanding">
    <action><ereg regexp="[a-z]+" search_in="body" assign_to="command"/></action>
  </recv>
  <recv request="CUE-HANG-UP"/>
  <send retrans="500">
    <![CDATA[
      BYE [next_url] SIP/2.0
      Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: [$to];tag=[pid]-[call_number]
      To: [$from]
      Call-ID: [call_id]
      CSeq: [cseq] BYE
      Reason: Q.850;cause=16
      Content-Length: 0
    ]]>
  </send>
  <recv response="200" next="end"/>

  <label id="offering"/>
  <send retrans="500">
    <![CDATA[
      INVITE [next_url] SIP/2.0
      Via: SIP/2.0/UDP [local_ip]:[local_port];branch=z9hG4bK-[pid]-[clock_tick]
      Max-Forwards: 70
      From: [$to];tag=[pid]-[call_number]
      To: [$from]
      Call-ID: [call_id]
      CSeq: [cseq] INVITE
      Contact: <sip:[$number]@[local_ip]:[local_port][uri_parameters]>
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=- 1 [clock_tick] IN IP4 [local_ip]
      s=-
      c=IN IP4 [local_ip]
      t=0 0
      m=audio [media_port] RTP/AVP 8 101
      a=rtpmap:8 PCMA/8000
      a=rtpmap:101 telephone-event/8000
      a=fmtp:101 0-15
      a=[$direction]
    ]]>
  </send>
  <recv response="100" optional="true"/>
  <recv response="200"/>
  <send next="talking">
    <![CDATA[
      ACK [next_url] SIP/2.0
      Via: SIP/2.0/UDP [local_ip]:[local_port];branch=z9hG4bK-[pid]-[clock_tick]-ack
      Max-Forwards: 70
      From: [$to];tag=[pid]-[call_number]
      To: [$from]
      Call-ID: [call_id]
      CSeq: [cseq] ACK
      Content-Length: 0
    ]]>
  </send>

  <label id="commanding"/>
  <send retrans="500">
    <![CDATA[
      INFO [next_url] SIP/2.0
      Via: SIP/2.0/UDP [local_ip]:[local_port];branch=z9hG4bK-[pid]-[clock_tick]
      Max-Forwards: 70
      From: [$to];tag=[pid]-[call_number]
      To: [$from]
      Call-ID: [call_id]
      CSeq: [cseq] INFO
      Info-Package: etsi.groupcall.control
      Content-Type: text/plain
      Content-Length: [len]

      Method=VGCS-Control
      action=[$command]
    ]]>
  </send>
  <recv response="200" next="talking"/>

  <label id="offered"/>
  <nop condexec="held">
    <action><assignstr assign_to="direction" value="recvonly"/></action>
  </nop>
  <send retrans="500">
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:[$number]@[local_ip]:[local_port][uri_parameters]>
      [last_Session-Expires:]
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=- 1 [clock_tick] IN IP4 [local_ip]
      s=-
      c=IN IP4 [local_ip]
      t=0 0
      m=audio [media_port] RTP/AVP 8 101
      a=rtpmap:8 PCMA/8000
      a=rtpmap:101 telephone-event/8000
      a=fmtp:101 0-15
      a=[$direction]
    ]]>
  </send>
  <recv request="ACK" next="talking"/>

  <label id="refreshed"/>
  <send next="talking">
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:[$number]@[local_ip]:[local_port][uri_parameters]>
      [last_Session-Expires:]
      Content-Length: 0
    ]]>
  </send>

  <label id="released"/>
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

  <label id="end"/>
  <nop/>
</scenario>
