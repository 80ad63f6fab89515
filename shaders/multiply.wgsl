// Block sparse matrix times vector. TEAM neighbouring invocations share a row and read neighbouring entries.
//
// rows holds count + 1 starts, and then each row's node if the matrix lives on few nodes (extra = 1).

@group(0) @binding(5) var<storage, read> rows: array<u32>;
@group(0) @binding(6) var<storage, read> columns: array<u32>;
@group(0) @binding(7) var<storage, read> values: array<f32>;

fn three(first: u32) -> vec3f {
    return vec3f(values[first], values[first + 1u], values[first + 2u]);
}

fn entry_times(k: u32, node: vec4f) -> vec4f {
    if BLOCK == VELOCITY {
        return vec4f(mat3x3f(three(9u * k), three(9u * k + 3u), three(9u * k + 6u)) * node.xyz, 0.0);
    } else if BLOCK == GRADIENT {
        return vec4f(three(3u * k) * node.w, 0.0);
    } else if BLOCK == DIVERGENCE {
        return vec4f(0.0, 0.0, 0.0, dot(three(3u * k), node.xyz));
    } else if BLOCK == PRESSURE {
        return vec4f(0.0, 0.0, 0.0, values[k] * node.w);
    }
    return vec4f(values[k] * node.xyz, 0.0);
}

@compute @workgroup_size(WORKGROUP)
fn main(
    @builtin(global_invocation_id) id: vec3u,
    @builtin(num_workgroups) groups: vec3u,
    @builtin(local_invocation_index) member: u32,
) {
    let row = invocation(id, groups) / TEAM;
    var sum = vec4f(0.0);
    if row < parameters.count {
        let end = rows[row + 1u];
        for (var k = rows[row] + member % TEAM; k < end; k += TEAM) {
            sum += entry_times(k, x[columns[k]]);
        }
    }
    sum = team_sum(member, sum);
    if row < parameters.count && member % TEAM == 0u {
        var node = parameters.first + row;
        if parameters.extra == 1u { node = rows[parameters.count + 1u + row]; }
        store(node, sum, parameters.flags);
    }
}
