<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <networkStructure>
  <nodes coordinatesType="geographical">
   <node id="a"><coordinates><x>8.54</x><y>47.37</y></coordinates></node>
   <node id="b"><coordinates><x>6.14</x><y>46.20</y></coordinates></node>
   <node id="c"><coordinates><x>7.45</x><y>46.95</y></coordinates></node>
   <node id="d"/>
  </nodes>
  <links>
   <link id="L1"><source>c</source><target>a</target>
    <preInstalledModule><capacity>10.0</capacity><cost>1.0</cost></preInstalledModule>
   </link>
   <link id="L2"><source>b</source><target>c</target></link>
   <link id="L3"><source>a</source><target>b</target></link>
   <link id="L4"><source>b</source><target>d</target></link>
   <link id="L5"><source>c</source><target>a</target></link>
  </links>
 </networkStructure>
 <demands>
  <demand id="D1"><source>a</source><target>d</target><demandValue>5.0</demandValue></demand>
 </demands>
</network>
