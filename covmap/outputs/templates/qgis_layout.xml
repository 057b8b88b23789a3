{% set map_id = "{0c0f0a00-0000-4000-8000-000000000001}" %}
{% macro item(type, id, x, y, width, height) %}type="{{ type }}" id="{{ id }}" position="{{ x }},{{ y }},mm" size="{{ width }},{{ height }},mm" referencePoint="0" visibility="1" zValue="1" background="false"{% endmacro %}
{% macro label(id, text, y, height, points) %}
{# "[%" would start an expression. #}
<LayoutItem {{ item(65641, id, 10, y, 277, height) }} labelText="{{ text | replace('[%', '[ %') }}" htmlState="0" halign="1" valign="128" marginX="0" marginY="0">
  <LabelFont description="Sans,{{ points }},-1,5,50,0,0,0,0,0" style=""/>
  <FontColor red="22" green="33" blue="46" alpha="255"/>
</LayoutItem>
{% endmacro %}
<Layouts>
  <Layout name="Map" units="mm" printResolution="200">
    <PageCollection>
      <LayoutItem type="65638" position="0,0,mm" size="297,210,mm" referencePoint="0" visibility="1" zValue="0" background="true">
        <BackgroundColor red="255" green="255" blue="255" alpha="255"/>
      </LayoutItem>
    </PageCollection>
    <LayoutItem {{ item(65639, "map", 10, 22, frame_mm[0], frame_mm[1]) }} uuid="{{ map_id }}" frame="true" outlineWidthM="0.2,mm" keepLayerSet="false">
      <Extent xmin="{{ frame[0] }}" ymin="{{ frame[1] }}" xmax="{{ frame[2] }}" ymax="{{ frame[3] }}"/>
    </LayoutItem>
    {{ label("title", title, 8, 12, 18) }}
    {{ label("credits", (["Made with covmap"] + maps.summary.credits) | join(". "), 195, 9, 6) }}
    <LayoutItem {{ item(65642, "legend", 231, 22, 58, 150) }} map_uuid="{{ map_id }}" legendFilterByMap="1" resizeToContents="1" title="" symbolWidth="6" symbolHeight="3.5">
      <styles>
      {% for name, points, top in [("group", 9, 2), ("subgroup", 9, 2), ("symbol", 8, 1), ("symbolLabel", 8, 1)] %}
        <style name="{{ name }}" marginTop="{{ top }}" marginLeft="{{ 2 if name == 'symbolLabel' else 0 }}"><styleFont description="Sans,{{ points }},-1,5,50,0,0,0,0,0" style=""/></style>
      {% endfor %}
      </styles>
    </LayoutItem>
    <LayoutItem {{ item(65646, "scale", 231, 180, 56, 12) }} mapUuid="{{ map_id }}" style="Single Box" unitType="km" unitLabel="km" numMapUnitsPerScaleBarUnit="1" numSegments="2" numSegmentsLeft="0" segmentSizeMode="1" minBarWidth="25" maxBarWidth="48" height="2" labelBarSpace="1.5" boxContentSpace="1">
      <text-style fontSize="8" textColor="22,33,46,255" textOpacity="1"/>
    </LayoutItem>
  </Layout>
</Layouts>
