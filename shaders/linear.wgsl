// What the kernels for MINI cells share.

const SHARE = 1.0 / select(3.0, 4.0, SOLID);

// The unknowns at the vertices, by columns.
fn gather(cell: u32) -> mat4x4f {
    let vertices = cell_nodes[cell];
    return mat4x4f(unknowns(0u, vertices.x), unknowns(1u, vertices.y), unknowns(2u, vertices.z), unknowns(3u, vertices.w) * f32(SOLID));
}

// Column j holds the derivatives of the velocity and of the pressure along axis j.
fn gradients_of(u: mat4x4f, metric: Metric) -> mat3x4f {
    return mat3x4f(u[1] - u[0], u[2] - u[0], u[3] - u[0]) * transpose(metric.gradients);
}

// A MINI cell's bubble carries the flow -M grad p. This is M = MOBILITY |T| / mu (H + I tr H)^-1, where H sums the
// outer squares of the barycentric coordinates' gradients. The dilatation takes the first H away.
fn mobility(metric: Metric, mu: f32) -> mat3x3f {
    let first = metric.gradients * vec3f(1.0);
    let gram = metric.gradients * transpose(metric.gradients) + mat3x3f(first * first.x, first * first.y, first * first.z);
    let over_trace = 1.0 / (gram[0].x + gram[1].y + gram[2].z);
    let m = gram * (over_trace * (1.0 - parameters.factors[0].x)) + mat3x3f(1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0);
    let cofactors = mat3x3f(cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1]));
    return cofactors * (MOBILITY * metric.volume * over_trace / (mu * dot(m[0], cofactors[0])));
}
