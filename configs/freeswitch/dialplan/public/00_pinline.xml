<!-- Bridged calls arrive on the stock external profile, at port 5080. -->
<include>
  <extension name="pinline-bridge">
    <condition field="network_addr" expression="^192\.0\.2\.20$"/>
    <condition field="destination_number" expression="^bridge$">
      <action application="transfer" data="bridge XML from-pinline"/>
    </condition>
  </extension>
</include>
