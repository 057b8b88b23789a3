{% macro raster_pipe(palette) %}
<pipe>
{% if palette.is_exact %}
  <rasterrenderer type="paletted" band="1" opacity="{{ palette.opacity }}" alphaBand="-1">
    <colorPalette>
    {% for swatch in palette.swatches %}
      <paletteEntry value="{{ swatch.upper }}" color="{{ swatch.colour or '#ffffff' }}" alpha="{{ 255 if swatch.colour else 0 }}" label="{{ swatch.label }}"/>
    {% endfor %}
    </colorPalette>
  </rasterrenderer>
{% else %}
  <rasterrenderer type="singlebandpseudocolor" band="1" opacity="{{ palette.opacity }}" alphaBand="-1" classificationMin="{{ palette.swatches[0].upper }}" classificationMax="{{ palette.swatches[-2].upper }}">
    <rastershader>
      <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0">
      {% for swatch in palette.swatches %}
        <item value="{{ swatch.upper }}" color="{{ swatch.colour or '#ffffff' }}" alpha="{{ 255 if swatch.colour else 0 }}" label="{{ swatch.label }}"/>
      {% endfor %}
      </colorrampshader>
    </rastershader>
  </rasterrenderer>
{% endif %}
</pipe>
{% endmacro %}

{% macro spatial_reference(crs) %}
<spatialrefsys>
  <wkt>{{ crs.wkt }}</wkt>
  <proj4>{{ crs.proj4 }}</proj4>
  <authid>{{ crs.authid }}</authid>
  <description>{{ crs.name }}</description>
  <ellipsoidacronym>EPSG:7030</ellipsoidacronym>
  <geographicflag>{{ crs.geographic | lower }}</geographicflag>
</spatialrefsys>
{% endmacro %}

{% macro options(properties) %}
<Option type="Map">
{% for name, value in properties.items() %}
  <Option type="QString" name="{{ name }}" value="{{ value }}"/>
{% endfor %}
</Option>
{% endmacro %}

{% macro symbol(kind, class, properties) %}
<renderer-v2 type="singleSymbol">
  <symbols>
    <symbol type="{{ kind }}" name="0" alpha="1">
      <layer class="{{ class }}" enabled="1">
        {{ options(properties) }}
      </layer>
    </symbol>
  </symbols>
</renderer-v2>
{% endmacro %}
