<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
<pipe>
  <rasterrenderer type="singlebandpseudocolor" band="1" opacity="0.8" alphaBand="-1" classificationMin="-102" classificationMax="-50.0">
    <rastershader>
      <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0">
        <item value="-102" color="#ffffff" alpha="0" label="≤ −102 dBm"/>
        <item value="-90.0" color="#440154" alpha="255" label="−102 to −90 dBm"/>
        <item value="-80.0" color="#404384" alpha="255" label="−90 to −80 dBm"/>
        <item value="-70.0" color="#2a788e" alpha="255" label="−80 to −70 dBm"/>
        <item value="-60.0" color="#28a782" alpha="255" label="−70 to −60 dBm"/>
        <item value="-50.0" color="#7ed04e" alpha="255" label="−60 to −50 dBm"/>
        <item value="1e+30" color="#fde725" alpha="255" label="&gt; −50 dBm"/>
      </colorrampshader>
    </rastershader>
  </rasterrenderer>
</pipe>

</qgis>