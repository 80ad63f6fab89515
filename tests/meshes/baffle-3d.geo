// A slab of unit depth, split along its length by a plate of no thickness.
SetFactory("OpenCASCADE");
Box(1) = {0, -1, 0, 4, 1, 1};
Box(2) = {0, 0, 0, 4, 1, 1};
BooleanFragments{ Volume{1, 2}; Delete; }{}
e = 1e-3;
Physical Surface("inlet") = Surface In BoundingBox{-e, -2, -1, e, 2, 2};
Physical Surface("outlet") = Surface In BoundingBox{4 - e, -2, -1, 4 + e, 2, 2};
Physical Surface("plate") = Surface In BoundingBox{-1, -e, -1, 5, e, 2};
Physical Surface("walls") = {Surface In BoundingBox{-1, -2, -1, 5, e - 1, 2}, Surface In BoundingBox{-1, 1 - e, -1, 5, 2, 2}};
Physical Surface("sides") = {Surface In BoundingBox{-1, -2, -1, 5, 2, e}, Surface In BoundingBox{-1, -2, 1 - e, 5, 2, 2}};
Physical Volume("fluid") = {1, 2};
MeshSize{ PointsOf{ Volume{:}; } } = 0.8;
