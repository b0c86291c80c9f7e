<?xml version="1.0" encoding="UTF-8"?>
<routes>
  <!-- Round a bend, right at the lights, over into the left lane, and left at the next lights. -->
  <route id="0" town="Town10HD">
    <waypoints>
      <position x="40.0" y="-57.5" z="0.0"/>
      <position x="99.4" y="-15.0" z="0.0"/>
      <position x="70.0" y="13.3" z="0.0"/>
      <position x="10.0" y="16.7" z="0.0"/>
      <position x="-48.7" y="70.0" z="0.0"/>
    </waypoints>
  </route>
</routes>
