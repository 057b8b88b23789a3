{% import "qgis_parts.xml" as parts %}
{% set ink = "20,30,45,255" %}
{# A wedge is 4 mm long on paper, whatever the scale. #}
{% set wedge = 'wedge_buffer($geometry, "azimuth_deg" + %s, clamp(20, "beamwidth_deg", 300), 0.004 * %s * @map_scale)' | format(north_deg, units_per_m) %}
<renderer-v2 type="singleSymbol">
  <symbols>
    <symbol type="marker" name="0" alpha="1">
      <layer class="GeometryGenerator" enabled="1">
        {{ parts.options({"SymbolType": "Fill", "geometryModifier": wedge, "units": "MapUnit"}) }}
        <symbol type="fill" name="@0@0" alpha="1">
          <layer class="SimpleFill" enabled="1">
            {{ parts.options({"color": "255,255,255,255", "outline_color": ink, "outline_width": "0.2"}) }}
            <data_defined_properties>
              <Option type="Map">
                <Option type="Map" name="properties">
                  <Option type="Map" name="fillColor">
                    <Option type="bool" name="active" value="true"/>
                    <Option type="QString" name="field" value="map_colour"/>
                    <Option type="int" name="type" value="2"/>
                  </Option>
                </Option>
                <Option type="QString" name="type" value="collection"/>
              </Option>
            </data_defined_properties>
          </layer>
        </symbol>
      </layer>
      <layer class="SimpleMarker" enabled="1">
        {{ parts.options({"name": "circle", "color": "255,255,255,255", "outline_color": ink, "outline_width": "0.3", "size": "1.6"}) }}
      </layer>
    </symbol>
  </symbols>
</renderer-v2>
<labeling type="simple">
  <settings>
    <text-style fieldName="map_label" isExpression="0" fontSize="8" fontWeight="75" forcedBold="1" textColor="{{ ink }}" textOpacity="1">
      <text-buffer bufferDraw="1" bufferSize="0.7" bufferSizeUnits="MM" bufferColor="255,255,255,255" bufferOpacity="1"/>
    </text-style>
    <placement placement="6" dist="4" distUnits="MM" offsetType="0" predefinedPositionOrder="B,BR,BL,TR,TL,R,L"/>
    <rendering drawLabels="1" obstacle="0"/>
  </settings>
</labeling>
