// The cells of one chunk, of one kind. Their data lie as [field][cell], so neighbouring invocations read
// neighbouring addresses. Triangles use the tetrahedron's layout, with zeros for what they lack.
//
// Straight: three fields with the gradient of a barycentric coordinate each, and the volume in the first's w.
// Curved: nine fields, each one entry of the Jacobian at the four vertices.
// Then, unless the viscosity is uniform (flags = 0), its values at the quadrature points, four to a field.

@group(0) @binding(2) var<storage, read> cell_data: array<vec4f>;
// The vertices; then, unless the cells are LINEAR, two more fields: the edges 01 12 02 03, and the edges 13 23.
@group(0) @binding(3) var<storage, read> cell_nodes: array<vec4u>;

fn field(index: u32, cell: u32) -> vec4f {
    return cell_data[index * parameters.count + cell];
}

fn viscosities(index: u32, cell: u32) -> vec4f {
    if parameters.flags == 0u { return vec4f(1.0); }
    return field(select(3u, 9u, CURVED) + index, cell);
}

struct Metric {
    // Column k is the gradient of the reference coordinate k.
    gradients: mat3x3f,
    volume: f32,
}

fn straight_metric(cell: u32) -> Metric {
    let first = field(0u, cell);
    return Metric(mat3x3f(first.xyz, field(1u, cell).xyz, field(2u, cell).xyz), first.w);
}

// Column k of the Jacobian, as a matrix that takes barycentric coordinates from the left.
fn tangents(k: u32, cell: u32) -> mat3x4f {
    return mat3x4f(field(k, cell), field(3u + k, cell), field(6u + k, cell));
}

fn curved_metric(a: vec3f, b: vec3f, c: vec3f) -> Metric {
    let determinant = dot(a, cross(b, c));
    let third = select(vec3f(0.0), cross(a, b), SOLID);
    return Metric(mat3x3f(cross(b, c), cross(c, a), third) * (1.0 / determinant), determinant / select(2.0, 6.0, SOLID));
}

// A MINI cell's bubble carries the flow -M grad p. This is M = MOBILITY |T| / mu (H + I tr H)^-1, where H sums the
// outer squares of the barycentric coordinates' gradients.
fn mobility(metric: Metric, mu: f32) -> mat3x3f {
    let first = metric.gradients * vec3f(1.0);
    let gram = metric.gradients * transpose(metric.gradients) + mat3x3f(first * first.x, first * first.y, first * first.z);
    let over_trace = 1.0 / (gram[0].x + gram[1].y + gram[2].z);
    let m = gram * over_trace + mat3x3f(1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0);
    let cofactors = mat3x3f(cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1]));
    return cofactors * (MOBILITY * metric.volume * over_trace / (mu * dot(m[0], cofactors[0])));
}
