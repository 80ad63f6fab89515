// The domain of the DFG benchmarks 2D-1 and 2D-2 (Schäfer and Turek, 1996). gmsh -2 cylinder.geo
Point(1) = {0, 0, 0, 0.05}; Point(2) = {2.2, 0, 0, 0.08}; Point(3) = {2.2, 0.41, 0, 0.08}; Point(4) = {0, 0.41, 0, 0.05};
Point(5) = {0.2, 0.2, 0};
For i In {0:3}
  Point(6 + i) = {0.2 + 0.05 * Cos(i * Pi / 2), 0.2 + 0.05 * Sin(i * Pi / 2), 0, 0.01};
EndFor
For i In {1:4}
  Line(i) = {i, i % 4 + 1};
  Circle(4 + i) = {5 + i, 5, 6 + i % 4};
EndFor
Curve Loop(1) = {1:4};
Curve Loop(2) = {5:8};
Plane Surface(1) = {1, 2};
Physical Curve("inlet") = {4};
Physical Curve("outlet") = {2};
Physical Curve("walls") = {1, 3};
Physical Curve("cylinder") = {5:8};
Physical Surface("fluid") = {1};
