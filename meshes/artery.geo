// An artery, 8 across, that gives off a branch of 5, with three layers of prisms on its wall. gmsh -3 -bin artery.geo
SetFactory("OpenCASCADE");
turn = 60 * Pi / 180; e = 0.1;
Cylinder(1) = {0, 0, 0, 40, 0, 0, 3.4};
Cylinder(2) = {15, 0, 0, 20 * Cos(turn), 20 * Sin(turn), 0, 1.9};
BooleanUnion(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
// A sharp crotch would fold the layers.
crotch() = Curve In BoundingBox{10, 1, -3, 22, 5, 3};
Fillet{3}{crotch()}{1}
caps() = Surface In BoundingBox{-e, -5, -5, e, 5, 5};
caps() += Surface In BoundingBox{40 - e, -5, -5, 40 + e, 5, 5};
caps() += Surface In BoundingBox{20, 14, -5, 30, 22, 5};
inner() = Surface{:};
core() = inner();
core() -= caps();

// The layers grow outwards, and their ends complete the caps.
SetFactory("Built-in");
Extrude{Surface{core()}; Layers{{1, 1, 1}, {0.3, 0.48, 0.6}}; Recombine;}
grown() = Surface{:};
grown() -= inner();
wall() = CombinedBoundary{Volume{:};};
wall() = Abs(wall());
names() = Str("inlet", "ahead", "branch");
For cap In {0:2}
  rim() = Abs(Boundary{Surface{caps(cap)};});
  faces() = {caps(cap)};
  For k In {0:#grown() - 1}
    edges() = Abs(Boundary{Surface{grown(k)};});
    count = #edges();
    edges() -= rim();
    If (#edges() < count)
      faces() += grown(k);
    EndIf
  EndFor
  Physical Surface(Str(names(cap))) = {faces()};
  wall() -= faces();
EndFor
Physical Surface("wall") = {wall()};
Physical Volume("blood") = Volume{:};
Mesh.MeshSizeMax = 1.3;
