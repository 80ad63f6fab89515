// A pipe of radius 0.5 with a side branch of radius 0.35, at 50 degrees. gmsh -3 -order 2 -bin branch.geo
SetFactory("OpenCASCADE");
turn = 50 * Pi / 180;
Cylinder(1) = {0, 0, 0, 5, 0, 0, 0.5};
Cylinder(2) = {2, 0, 0, 2.8 * Cos(turn), 2.8 * Sin(turn), 0, 0.35};
BooleanUnion(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
e = 1e-2;
inlet() = Surface In BoundingBox{-e, -1, -1, e, 1, 1};
ahead() = Surface In BoundingBox{5 - e, -1, -1, 5 + e, 1, 1};
side() = Surface In BoundingBox{3, 1.5, -1, 5, 3, 1};
wall() = Surface{:};
wall() -= {inlet(), ahead(), side()};
Physical Surface("inlet") = {inlet()};
Physical Surface("ahead") = {ahead()};
Physical Surface("side") = {side()};
Physical Surface("wall") = {wall()};
Physical Volume("fluid") = {3};
Mesh.MeshSizeMax = 0.22;
