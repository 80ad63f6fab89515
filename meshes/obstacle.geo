// A round obstacle in a channel, a little off its middle. gmsh -2 obstacle.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {0, -2.5, 0, 16, 5};
Disk(2) = {4, 0.1, 0, 0.5};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
e = 1e-3;
inlet() = Curve In BoundingBox{-e, -3, -e, e, 3, e};
outlet() = Curve In BoundingBox{16 - e, -3, -e, 16 + e, 3, e};
obstacle() = Curve In BoundingBox{3, -1, -e, 5, 1, e};
walls() = Curve{:};
walls() -= {inlet(), outlet(), obstacle()};
Physical Curve("inlet") = {inlet()};
Physical Curve("outlet") = {outlet()};
Physical Curve("obstacle") = {obstacle()};
Physical Curve("walls") = {walls()};
Physical Surface("fluid") = {3};
Mesh.MeshSizeMax = 0.4;
Mesh.MeshSizeFromCurvature = 20;
