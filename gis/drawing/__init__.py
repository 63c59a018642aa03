"""What maps, figures and QGIS styles share: beachballs, colours, pages and room for labels."""
