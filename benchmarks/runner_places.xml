<?xml version="1.0"?>
<!-- Places for the classes whose only example ScenarioRunner cannot stage. -->
<scenarios>
  <scenario name="AccidentOnAStraight" type="Accident" town="Town04">
    <ego_vehicle x="284.4" y="9.7" z="2.5" yaw="180" model="vehicle.lincoln.mkz_2017"/>
  </scenario>
  <scenario name="HighwayCutInFromARamp" type="HighwayCutIn" town="Town04">
    <ego_vehicle x="16.2" y="220.6" z="0.3" yaw="-90" model="vehicle.lincoln.mkz_2017"/>
    <other_actor_location x="50" y="143" z="0.5"/>
  </scenario>
  <scenario name="VehicleOpensDoorOnAStreet" type="VehicleOpensDoorTwoWays" town="Town10HD">
    <ego_vehicle x="27.1" y="66.3" z="0.3" yaw="180" model="vehicle.lincoln.mkz_2017"/>
  </scenario>
</scenarios>
