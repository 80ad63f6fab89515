// The Stokes operator on one MINI cell for each invocation, with its bubble condensed. It writes the cell's share of
// each vertex to its own slots, laid out as [vertex][cell] from `first` on, for gather.wgsl to sum.

@group(0) @binding(1) var<storage, read_write> slots: array<vec4f>;
@group(0) @binding(4) var<storage, read> x: array<vec4f>;

const SHARE = 1.0 / select(3.0, 4.0, SOLID);

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    let cell = invocation(id, groups);
    if cell >= parameters.count { return; }
    let vertices = cell_nodes[cell];
    let base = x[vertices.x];
    let differences = mat3x4f(x[vertices.y] - base, x[vertices.z] - base, (x[vertices.w] - base) * f32(SOLID));
    let metric = straight_metric(cell);
    let mu = viscosities(0u, cell).x;

    // Column j holds the derivatives of the velocity and of the pressure along axis j.
    let slopes = differences * transpose(metric.gradients);
    let gradient = mat3x3f(slopes[0].xyz, slopes[1].xyz, slopes[2].xyz);
    let p = base.w + SHARE * (differences * vec3f(1.0)).w;
    let stress = (gradient + transpose(gradient)) * (mu * metric.volume);
    let forces = stress * metric.gradients - metric.gradients * (p * metric.volume);
    let source = -SHARE * metric.volume * (gradient[0].x + gradient[1].y + gradient[2].z);
    let through = mobility(metric, mu) * vec3f(slopes[0].w, slopes[1].w, slopes[2].w) * metric.gradients;

    let slot = parameters.first + cell;
    let stride = parameters.count;
    slots[slot] = vec4f(forces * vec3f(-1.0), source + dot(through, vec3f(1.0)));
    slots[slot + stride] = vec4f(forces[0], source - through.x);
    slots[slot + 2u * stride] = vec4f(forces[1], source - through.y);
    if SOLID {
        slots[slot + 3u * stride] = vec4f(forces[2], source - through.z);
    }
}
