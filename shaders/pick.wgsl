// One invocation for each node of a list. By flags: y[i] = x[list[i]] (0); or y[list[i]] gains x[i] (1), becomes x[i] (2),
// or becomes zero (3).

@group(0) @binding(1) var<storage, read_write> y: array<Vec4>;
@group(0) @binding(2) var<storage, read> x: array<Vec4>;
@group(0) @binding(3) var<storage, read> list: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    let index = invocation(id, groups);
    if index >= parameters.count { return; }
    switch parameters.flags {
        case 0u: { y[index] = x[list[index]]; }
        case 1u: { y[list[index]] += x[index]; }
        case 2u: { y[list[index]] = x[index]; }
        default: { y[list[index]] = Vec4(0.0); }
    }
}
