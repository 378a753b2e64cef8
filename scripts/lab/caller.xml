<?xml version="1.0" encoding="UTF-8"?>
<!-- One outgoing call, from the NSS or a console. sipp.py fills in the keys and gives the cues. -->
<scenario name="caller">
  <send retrans="500">
    <![CDATA[
      INVITE sip:[service]@[gateway_domain][uri_parameters] SIP/2.0
      Via: SIP/2.0/UDP [local_ip]:[local_port];branch=z9hG4bK-[pid]-invite
      Max-Forwards: 70
      From: <sip:[caller]@[own_domain][uri_parameters]>;tag=[pid]
      To: <sip:[service]@[gateway_domain][uri_parameters]>
      Call-ID: [call_id]
      CSeq: [cseq] INVITE
      Contact: <sip:[caller]@[local_ip]:[local_port][uri_parameters]>
      [headers]
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=- 1 [clock_tick] IN IP4 [local_ip]
      s=-
      c=IN IP4 [local_ip]
      t=0 0
      m=audio [talker_port] RTP/AVP 8 101
      a=rtpmap:8 PCMA/8000
      a=rtpmap:101 telephone-event/8000
      a=fmtp:101 0-15
      a=sendrecv
    ]]>
  </send>

  <label id="calling"/>
  <recv response="100" optional="true"/>
  <recv response="180" optional="true" rrs="true" test="rseq" next="acknowledging">
    <action>
      <ereg regexp="[^ ].*" search_in="hdr" header="To:" assign_to="to"/>
      <ereg regexp="[0-9]+" search_in="hdr" header="RSeq:" assign_to="rseq"/>
    </action>
  </recv>
  <recv response="181" optional="true" rrs="true" test="rseq" next="acknowledging">
    <action>
      <ereg regexp="[^ ].*" search_in="hdr" header="To:" assign_to="to"/>
      <ereg regexp="[0-9]+" search_in="hdr" header="RSeq:" assign_to="rseq"/>
    </action>
  </recv>
  <recv request="CUE-CANCEL" optional="true" next="cancelling"/>
  <recv response="404" optional="true" next="refused"/>
  <recv response="408" optional="true" next="refused"/>
  <recv response="480" optional="true" next="refused"/>
  <recv response="486" optional="true" next="refused"/>
  <recv response="488" optional="true" next="refused"/>
  <recv response="603" optional="true" next="refused"/>
  <recv response="200" rrs="true" next="answered">
    <action><ereg regexp="[^ ].*" search_in="hdr" header="To:" assign_to="to"/></action>
  </recv>

  <label id="cancelling"/>
  <send retrans="500">
    <![CDATA[
      CANCEL sip:[service]@[gateway_domain][uri_parameters] SIP/2.0
      Via: SIP/2.0/UDP [local_ip]:[local_port];branch=z9hG4bK-[pid]-invite
      Max-Forwards: 70
      From: <sip:[caller]@[own_domain][uri_parameters]>;tag=[pid]
      To: <sip:[service]@[gateway_domain][uri_parameters]>
      Call-ID: [call_id]
      CSeq: 1 CANCEL
      Reason: Q.850;cause=16
      Content-Length: 0
    ]]>
  </send>
  <recv response="200" optional="true"/>
  <recv response="487"/>

  <label id="refused"/>
  <send next="end">
    <![CDATA[
      ACK sip:[service]@[gateway_domain][uri_parameters] SIP/2.0
      Via: SIP/2.0/UDP [local_ip]:[local_port];branch=z9hG4bK-[pid]-invite
      Max-Forwards: 70
      From: <sip:[caller]@[own_domain][uri_parameters]>;tag=[pid]
      To: <sip:[service]@[gateway_domain][uri_parameters]>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 1 ACK
      Content-Length: 0
    ]]>
  </send>

  <label id="acknowledging"/>
  <send retrans="500">
    <![CDATA[
      PRACK [next_url] SIP/2.0
      Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:[caller]@[own_domain][uri_parameters]>;tag=[pid]
      To: [$to]
      Call-ID: [call_id]
      CSeq: [cseq] PRACK
      RAck: [$rseq] 1 INVITE
      Content-Length: 0
    ]]>
  </send>
  <!-- A quick answer overtakes the 200 to our PRACK. -->
  <recv response="200" rrs="true" test="is_for_prack" next="calling">
    <action>
      <ereg regexp="[^ ].*" search_in="hdr" header="To:" assign_to="to"/>
      <ereg regexp="[A-Z]+" search_in="hdr" header="CSeq:" assign_to="method"/>
      <strcmp assign_to="difference" variable="method" value="PRACK"/>
      <test assign_to="is_for_prack" variable="difference" compare="equal" value="0"/>
    </action>
  </recv>

  <label id="answered"/>
  <send>
    <![CDATA[
      ACK [next_url] SIP/2.0
      Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:[caller]@[own_domain][uri_parameters]>;tag=[pid]
      To: [$to]
      Call-ID: [call_id]
      CSeq: 1 ACK
      Content-Length: 0
    ]]>
  </send>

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
  <recv request="CUE-HANG-UP"/>
  <send retrans="500">
    <![CDATA[
      BYE [next_url] SIP/2.0
      Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:[caller]@[own_domain][uri_parameters]>;tag=[pid]
      To: [$to]
      Call-ID: [call_id]
      CSeq: [cseq] BYE
      Reason: Q.850;cause=16
      Content-Length: 0
    ]]>
  </send>
  <recv response="200" next="end"/>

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
      Contact: <sip:[caller]@[local_ip]:[local_port][uri_parameters]>
      [last_Session-Expires:]
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=- 1 [clock_tick] IN IP4 [local_ip]
      s=-
      c=IN IP4 [local_ip]
      t=0 0
      m=audio [talker_port] RTP/AVP 8 101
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
      Contact: <sip:[caller]@[local_ip]:[local_port][uri_parameters]>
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
