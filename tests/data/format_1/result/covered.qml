<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
<pipe>
  <rasterrenderer type="paletted" band="1" opacity="0.8" alphaBand="-1">
    <colorPalette>
      <paletteEntry value="0" color="#cc3311" alpha="255" label="not covered"/>
      <paletteEntry value="1" color="#0077bb" alpha="255" label="covered"/>
    </colorPalette>
  </rasterrenderer>
</pipe>

</qgis>