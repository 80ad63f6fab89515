// A quarter of a ring with radii 1 and 2 and a height of 1: hexahedra and prisms below, pyramids and tetrahedra above.
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1.5, 0, 0}; Point(4) = {2, 0, 0};
Line(1) = {2, 3}; Line(2) = {3, 4};
Transfinite Curve{1, 2} = 2;
quads() = Extrude{{0, 0, 1}, {0, 0, 0}, Pi / 2}{Curve{1}; Layers{3}; Recombine;};
triangles() = Extrude{{0, 0, 1}, {0, 0, 0}, Pi / 2}{Curve{2}; Layers{3};};
below() = Extrude{0, 0, 0.5}{Surface{quads(1), triangles(1)}; Layers{1}; Recombine;};
above() = Extrude{0, 0, 0.5}{Surface{below(0), below(6)};};
Physical Surface("floor", 1) = {quads(1), triangles(1)};
Physical Surface("lid", 2) = {above(0), above(6)};
Physical Volume("lower", 3) = {below(1), below(7)};
Physical Volume("upper", 4) = {above(1), above(7)};
Mesh.MeshSizeMin = 1; Mesh.MeshSizeMax = 1;
