<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <define-fault-tree name="no-water">
    <define-gate name="top">
      <atleast min="2"><gate name="a"/><gate name="b"/><gate name="c"/></atleast>
    </define-gate>
    <define-gate name="a"><or><basic-event name="pump-a"/><basic-event name="feeder"/></or></define-gate>
    <define-gate name="b"><or><basic-event name="pump-b"/><basic-event name="feeder"/></or></define-gate>
    <define-gate name="c">
      <or>
        <basic-event name="pump-c"/>
        <and><basic-event name="feeder"/><basic-event name="diesel"/></and>
      </or>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="pump-a"><float value="0.01"/></define-basic-event>
    <define-basic-event name="pump-b"><float value="0.02"/></define-basic-event>
    <define-basic-event name="pump-c"><float value="0.03"/></define-basic-event>
    <define-basic-event name="feeder"><float value="0.001"/></define-basic-event>
    <define-basic-event name="diesel"><float value="0.05"/></define-basic-event>
  </model-data>
</opsa-mef>
