<!--
  Sends voicemail calls to pinline at 192.0.2.20, through the stock external profile.

  Close FreeSWITCH's own sign-in, or callers will walk around the lockout:
  * Delete the "vmain" extension from dialplan/default.xml, which is read before this file,
    and every other "voicemail check".
  * During a greeting, 0 asks for the mailbox's password without passing through the dialplan.
    Give every user a vm-password with lower-case letters in it, which no phone can key, remove any
    vm-a1-hash, and set allow-empty-password-auth to false in voicemail.conf.xml.
  * Passwords that were changed by phone are in the voicemail_prefs table: clear its password
    column. To stop new ones, set change-pass-key to D, a key that phones do not have.
-->
<include>
  <!-- "vmain" is also where * during a greeting leads. -->
  <extension name="pinline-codes">
    <condition field="destination_number" expression="^(vmain|4000|\*98)$">
      <action application="transfer" data="8500 XML default"/>
    </condition>
  </extension>

  <!-- 8500 signs in by refer, 8501 by bridge, and 8502 changes the PIN. -->
  <extension name="pinline">
    <condition field="destination_number" expression="^(850[0-2])$">
      <action application="set" data="force_transfer_context=from-pinline"/>
      <action application="set" data="hangup_after_bridge=true"/>
      <action application="bridge" data="sofia/external/$1@192.0.2.20:5060"/>
    </condition>
  </extension>
</include>
