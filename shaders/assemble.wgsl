// Fills a sparse matrix cell by cell. An invocation owns one row, and adds that row of each of its cells' matrices
// in a fixed order, so no atomics are needed and the result repeats bit for bit.
//
// A dispatch joins the cells of one chunk and kind (slots from range.x on) with one piece of the matrix (range.y rows
// from node `first` on; range.z rows in the chunk). It takes each row's cells number range.w to range.w + extra,
// which bounds its loops.

// The entries of multiply.wgsl, word by word.
@group(0) @binding(1) var<storage, read_write> words: array<u32>;
// As in gather.wgsl.
@group(0) @binding(4) var<storage, read> rows: array<vec2u>;
@group(0) @binding(5) var<storage, read> sources: array<u32>;
@group(0) @binding(6) var<storage, read> starts: array<u32>;

const VERTICES = select(3u, 4u, SOLID);
const NODES = select(select(6u, 10u, SOLID), VERTICES, LINEAR);

// The two vertices of each node, which are the same for a vertex.
fn ends(node: u32) -> vec2u {
    if node < VERTICES { return vec2u(node); }
    let shift = 4u * (node - VERTICES);
    return vec2u(0x210010u >> shift, 0x333221u >> shift) & vec2u(3u);
}

fn node_of(cell: u32, node: u32) -> u32 {
    let place = select(node - VERTICES + 4u, node, node < VERTICES);
    return cell_nodes[place / 4u * parameters.count + cell][place % 4u];
}

fn unit(vertex: u32) -> vec4f {
    return vec4f(vec4u(0u, 1u, 2u, 3u) == vec4u(vertex));
}

// The gradient of a node's basis function: lambda if it is LINEAR, else lambda (2 lambda - 1) at a vertex and
// 4 lambda lambda' on an edge.
fn basis_gradient(node: u32, at: vec4f, gradients: mat3x3f) -> vec3f {
    let first = unit(ends(node).x);
    if LINEAR { return gradients * (first.yzw - first.x); }
    let second = unit(ends(node).y);
    let slopes = select(4.0 * (dot(at, first) * second + dot(at, second) * first), (4.0 * at - 1.0) * first, node < VERTICES);
    return gradients * (slopes.yzw - slopes.x);
}

fn find(row: u32, column: u32, entries: u32) -> u32 {
    var low = starts[row];
    var high = starts[row + 1u];
    while high - low > 1u {
        let middle = (low + high) / 2u;
        let narrow = select(0u, 8u * entries, BLOCK == VELOCITY) + 2u * middle + 1u;
        let place = select(4u * middle + 3u, narrow, BLOCK == VELOCITY || BLOCK == PRESSURE);
        if words[place] <= column { low = middle; } else { high = middle; }
    }
    return low;
}

fn add_one(place: u32, number: f32) {
    words[place] = bitcast<u32>(bitcast<f32>(words[place]) + number);
}

fn add_three(places: vec3u, numbers: vec3f) {
    add_one(places.x, numbers.x);
    add_one(places.y, numbers.y);
    add_one(places.z, numbers.z);
}

fn add_cell(row: u32, cell: u32, a: u32) {
    var sums: array<mat3x3f, NODES>;
    let coupled = select(NODES, VERTICES, BLOCK == GRADIENT);
    for (var q = 0u; q < POINT_COUNT; q++) {
        let at = POINTS[q];
        var metric: Metric;
        if CURVED {
            metric = curved_metric(at * tangents(0u, cell), at * tangents(1u, cell), at * tangents(2u, cell));
        } else {
            metric = straight_metric(cell);
        }
        let volume = WEIGHTS[q] * metric.volume;
        let test = volume * basis_gradient(a, at, metric.gradients);
        let viscous = viscosities(q / 4u, cell)[q % 4u] * test;
        for (var b = 0u; b < coupled; b++) {
            let trial = basis_gradient(b, at, metric.gradients);
            if BLOCK == VELOCITY {
                sums[b] += mat3x3f(trial * viscous.x, trial * viscous.y, trial * viscous.z);
            } else if BLOCK == GRADIENT {
                sums[b][0] -= dot(at, unit(b)) * test;
            } else if BLOCK == PRESSURE {
                let flow = mobility(metric, viscosities(0u, cell).x) * trial;
                sums[b][0].x -= WEIGHTS[q] * dot(basis_gradient(a, at, metric.gradients), flow);
            } else {
                sums[b][0] -= volume * dot(at, unit(a)) * trial;
            }
        }
    }
    let entries = starts[parameters.range.y];
    for (var b = 0u; b < coupled; b++) {
        let k = find(row, node_of(cell, b), entries);
        let first = 4u * k + vec4u(0u, 1u, 2u, 3u);
        let sum = sums[b];
        if BLOCK == VELOCITY {
            let second = first + 4u * entries;
            let trace = sum[0].x + sum[1].y + sum[2].z;
            add_three(first.xyz, sum[0] + vec3f(trace, 0.0, 0.0));
            add_three(vec3u(first.w, second.xy), sum[1] + vec3f(0.0, trace, 0.0));
            add_three(vec3u(second.zw, 8u * entries + 2u * k), sum[2] + vec3f(0.0, 0.0, trace * f32(SOLID)));
        } else if BLOCK == PRESSURE {
            add_one(2u * k, sum[0].x);
        } else {
            add_three(first.xyz, sum[0]);
        }
    }
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    let index = invocation(id, groups);
    if index >= parameters.range.z { return; }
    // Rows and slots outside this dispatch wrap round to large numbers.
    let row = (rows[index].y & 0x7fffffffu) - parameters.first;
    if row >= parameters.range.y { return; }
    let start = rows[index].x + parameters.range.w;
    let end = min(rows[index + 1u].x, start + parameters.extra);
    for (var k = start; k < end; k++) {
        let slot = sources[k] - parameters.range.x;
        if slot < NODES * parameters.count {
            add_cell(row, slot % parameters.count, slot / parameters.count);
        }
    }
}
