// A channel that runs into the side of another. gmsh -2 tee.geo
Point(1) = {0, -0.5, 0}; Point(2) = {3, -0.5, 0}; Point(3) = {3, -3, 0}; Point(4) = {4, -3, 0};
Point(5) = {4, 3, 0}; Point(6) = {3, 3, 0}; Point(7) = {3, 0.5, 0}; Point(8) = {0, 0.5, 0};
For i In {1:8}
  Line(i) = {i, i % 8 + 1};
EndFor
Curve Loop(1) = {1:8};
Plane Surface(1) = {1};
Physical Curve("inlet") = {8};
Physical Curve("lower") = {3};
Physical Curve("upper") = {5};
Physical Curve("walls") = {1, 2, 4, 6, 7};
Physical Surface("fluid") = {1};
Mesh.MeshSizeMax = 0.25;
