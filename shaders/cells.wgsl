// The Stokes operator on one Taylor-Hood cell for each invocation. It writes the cell's share of each node to its own
// slots, laid out as [node][cell] from `first` on, for gather.wgsl to sum.
//
// The reference gradient of a quadratic is linear: with U(v, k) the value at the node between vertices v and k,
// column k of it is  4 sum_v lambda_v (U(v, k) - U(v, 0)) - (U(k, k) - U(0, 0)).
// Nothing is indexed by a variable, so every value can stay in a register.

@group(0) @binding(1) var<storage, read_write> slots: array<vec4f>;
@group(0) @binding(4) var<storage, read> x: array<vec4f>;

// A tensor field by its values at the vertices, or at the straight rule's points; and a scalar field beside it.
struct Linear {
    a: mat3x3f,
    b: mat3x3f,
    c: mat3x3f,
    d: mat3x3f,
    scalar: vec4f,
}

struct Response {
    // The stress, pulled back to the reference cell.
    flux: mat3x3f,
    divergence: f32,
}

fn differences(base: vec3f, first: vec3f, second: vec3f, third: vec3f) -> mat3x3f {
    return mat3x3f(first - base, second - base, select(vec3f(0.0), third - base, SOLID));
}

// The reference gradient and the pressure at the vertices.
fn gather(cell: u32) -> Linear {
    let vertices = cell_nodes[cell];
    let edges = cell_nodes[parameters.count + cell];
    let last = cell_nodes[2u * parameters.count + cell].xy;
    let u0 = x[vertices.x];
    let u1 = x[vertices.y];
    let u2 = x[vertices.z];
    let u3 = x[vertices.w];
    let u01 = x[edges.x].xyz;
    let u12 = x[edges.y].xyz;
    let u02 = x[edges.z].xyz;
    let u03 = x[edges.w].xyz;
    let u13 = x[last.x].xyz;
    let u23 = x[last.y].xyz;
    let delta = differences(u0.xyz, u1.xyz, u2.xyz, u3.xyz);
    return Linear(
        differences(u0.xyz, u01, u02, u03) * 4.0 - delta,
        differences(u01, u1.xyz, u12, u13) * 4.0 - delta,
        differences(u02, u12, u2.xyz, u23) * 4.0 - delta,
        (differences(u03, u13, u23, u3.xyz) * 4.0 - delta) * f32(SOLID),
        vec4f(u0.w, u1.w, u2.w, u3.w * f32(SOLID)),
    );
}

// Newtonian stress: sigma = mu (grad u + grad u^T) - p I.
fn respond(reference: mat3x3f, p: f32, mu: f32, gradients: mat3x3f, volume: f32) -> Response {
    let gradient = reference * transpose(gradients);
    let stress = (gradient + transpose(gradient)) * (mu * volume);
    return Response(stress * gradients - gradients * (p * volume), -volume * (gradient[0].x + gradient[1].y + gradient[2].z));
}

// From the vertices to the straight rule's points, where lambda = FAR + (NEAR - FAR) e_q. It is its own transpose.
fn mix_points(at: Linear) -> Linear {
    let all = (at.a + at.b + at.c + at.d) * FAR;
    let own = NEAR - FAR;
    return Linear(
        all + at.a * own, all + at.b * own, all + at.c * own, all + at.d * own,
        FAR * dot(at.scalar, vec4f(1.0)) + own * at.scalar,
    );
}

fn straight(cell: u32, u: Linear) -> Linear {
    let metric = straight_metric(cell);
    let volume = metric.volume / select(3.0, 4.0, SOLID);
    let at = mix_points(u);
    let mu = viscosities(0u, cell);
    let a = respond(at.a, at.scalar.x, mu.x, metric.gradients, volume);
    let b = respond(at.b, at.scalar.y, mu.y, metric.gradients, volume);
    let c = respond(at.c, at.scalar.z, mu.z, metric.gradients, volume);
    let d = respond(at.d, at.scalar.w, mu.w, metric.gradients, volume * f32(SOLID));
    return mix_points(Linear(a.flux, b.flux, c.flux, d.flux, vec4f(a.divergence, b.divergence, c.divergence, d.divergence)));
}

fn curved(cell: u32, u: Linear) -> Linear {
    let first = tangents(0u, cell);
    let second = tangents(1u, cell);
    let third = tangents(2u, cell);
    var sum = Linear();
    for (var q = 0u; q < POINT_COUNT; q++) {
        let at = POINTS[q];
        let metric = curved_metric(at * first, at * second, at * third);
        let reference = u.a * at.x + u.b * at.y + u.c * at.z + u.d * at.w;
        let mu = viscosities(q / 4u, cell)[q % 4u];
        let response = respond(reference, dot(at, u.scalar), mu, metric.gradients, WEIGHTS[q] * metric.volume);
        sum = Linear(
            sum.a + response.flux * at.x, sum.b + response.flux * at.y,
            sum.c + response.flux * at.z, sum.d + response.flux * at.w,
            sum.scalar + at * response.divergence,
        );
    }
    return sum;
}

// The transpose of gather.
fn scatter(cell: u32, t: Linear) {
    let total = t.a + t.b + t.c + t.d * f32(SOLID);
    let ones = vec3f(1.0);
    let slot = parameters.first + cell;
    let stride = parameters.count;
    slots[slot] = vec4f(total * ones - 4.0 * (t.a * ones), t.scalar.x);
    slots[slot + stride] = vec4f(4.0 * t.b[0] - total[0], t.scalar.y);
    slots[slot + 2u * stride] = vec4f(4.0 * t.c[1] - total[1], t.scalar.z);
    let edges = slot + select(3u, 4u, SOLID) * stride;
    slots[edges] = vec4f(4.0 * (t.a[0] - t.b * ones), 0.0);
    slots[edges + stride] = vec4f(4.0 * (t.b[1] + t.c[0]), 0.0);
    slots[edges + 2u * stride] = vec4f(4.0 * (t.a[1] - t.c * ones), 0.0);
    if SOLID {
        slots[slot + 3u * stride] = vec4f(4.0 * t.d[2] - total[2], t.scalar.w);
        slots[edges + 3u * stride] = vec4f(4.0 * (t.a[2] - t.d * ones), 0.0);
        slots[edges + 4u * stride] = vec4f(4.0 * (t.b[2] + t.d[0]), 0.0);
        slots[edges + 5u * stride] = vec4f(4.0 * (t.c[2] + t.d[1]), 0.0);
    }
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    let cell = invocation(id, groups);
    if cell >= parameters.count { return; }
    if CURVED {
        scatter(cell, curved(cell, gather(cell)));
    } else {
        scatter(cell, straight(cell, gather(cell)));
    }
}
