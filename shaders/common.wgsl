// The start of every kernel. The host puts the constants that a kernel names in capitals before it.
//
// A node is a vec4f: three velocity components, then the pressure.

struct Parameters {
    scale: vec4f,
    factors: array<vec4f, 2>,
    // The items to work on: nodes, rows or cells.
    count: u32,
    // Where this dispatch's items start in a larger whole.
    first: u32,
    flags: u32,
    extra: u32,
    range: vec4u,
}

@group(0) @binding(0) var<uniform> parameters: Parameters;

const WORKGROUP = 64u;

// Dispatches spill into y, because x holds at most 65,535 groups.
fn invocation(id: vec3u, groups: vec3u) -> u32 {
    return id.x + id.y * groups.x * WORKGROUP;
}
