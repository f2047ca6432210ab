<?xml version="1.0" encoding="UTF-8"?>
<!-- A simulated design, made up for the examples: a yard around a 10 m square opening. -->
<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2" version="1.2">
  <Units>
    <Metric linearUnit="meter" areaUnit="squareMeter" volumeUnit="cubicMeter"/>
  </Units>
  <CoordinateSystem epsgCode="21037"/>
  <Surfaces>
    <Surface name="yard">
      <Definition surfType="TIN">
        <Pnts>
          <P id="1">9862050.000 261350.000 1644.800</P>
          <P id="2">9862050.000 261390.000 1645.000</P>
          <P id="3">9862090.000 261390.000 1645.400</P>
          <P id="4">9862090.000 261350.000 1645.200</P>
          <P id="5">9862065.000 261365.000 1645.300</P>
          <P id="6">9862065.000 261375.000 1645.350</P>
          <P id="7">9862075.000 261375.000 1645.450</P>
          <P id="8">9862075.000 261365.000 1645.400</P>
        </Pnts>
        <Faces>
          <F>1 2 6</F>
          <F>1 6 5</F>
          <F>2 3 7</F>
          <F>2 7 6</F>
          <F>3 4 8</F>
          <F>3 8 7</F>
          <F>4 1 5</F>
          <F>4 5 8</F>
          <F i="1">5 6 7</F>
          <F i="1">5 7 8</F>
        </Faces>
      </Definition>
    </Surface>
  </Surfaces>
</LandXML>
