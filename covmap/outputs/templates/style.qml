{% import "qgis_parts.xml" as parts %}
<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
{{ parts.raster_pipe(palette) }}
</qgis>
