# Edges are not grouped by node, and two are parallel.
Creator "a [text] editor"
graph [
  node [ id 0 label "Z&#252;rich" Longitude 8.54 Latitude 47.37 ]
  node [ id 1 label "Gen&egrave;ve" Longitude 6.14 Latitude 46.2 ]
  node [ id 2 label "Bern" Longitude 7.45 Latitude 46.95 ]
  node [ id 3 label "Bern" ]
  edge [ source 2 target 0 id "L1" failure 0.02 ]
  edge [ source 1 target 2 id "L2" failure 1.0E-2 ]
  edge [ source 0 target 1 id "L3" failure 0.03 ]
  edge [ source 1 target 3 id "L4" failure 0.004 ]
  edge [ source 2 target 0 id "L5" failure 0.05 ]
]
