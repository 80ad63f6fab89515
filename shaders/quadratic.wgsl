// What the kernels for Taylor-Hood cells share.
//
// The reference gradient of a quadratic is linear: with U(v, k) the value at the node between vertices v and k,
// column k of it is  4 sum_v lambda_v (U(v, k) - U(v, 0)) - (U(k, k) - U(0, 0)).
// Nothing is indexed by a variable, so every value can stay in a register.

// The values at the vertices, at the edges 01 12 02 03, and at the edges 13 23; and the pressure. What a triangle
// lacks is zero.
struct Quadratic {
    vertices: Mat4x3,
    edges: Mat4x3,
    last: Mat2x3,
    scalar: Vec4,
}

// A tensor field by its values at the vertices, or at the straight rule's points; and a scalar field beside it.
struct Linear {
    a: Mat3,
    b: Mat3,
    c: Mat3,
    d: Mat3,
    scalar: Vec4,
}

// A velocity by its value and its reference derivatives at vertex 0: as few numbers as at the nodes, and half the work
// at each point.
struct Taylor {
    value: Vec3,
    gradient: Mat3,
    // The second derivatives 11 22 33, and 12 13 23.
    pure: Mat3,
    mixed: Mat3,
}

fn gather(cell: Cell) -> Quadratic {
    let u0 = unknowns(cell, 0u);
    let u1 = unknowns(cell, 1u);
    let u2 = unknowns(cell, 2u);
    var u = Quadratic(
        Mat4x3(u0.xyz, u1.xyz, u2.xyz, Vec3()),
        Mat4x3(unknowns(cell, CORNERS).xyz, unknowns(cell, CORNERS + 1u).xyz, unknowns(cell, CORNERS + 2u).xyz, Vec3()),
        Mat2x3(),
        Vec4(u0.w, u1.w, u2.w, 0.0),
    );
    if SOLID {
        let u3 = unknowns(cell, 3u);
        u.vertices[3] = u3.xyz;
        u.scalar.w = u3.w;
        u.edges[3] = unknowns(cell, 7u).xyz;
        u.last = Mat2x3(unknowns(cell, 8u).xyz, unknowns(cell, 9u).xyz);
    }
    return u;
}

fn differences(base: Vec3, first: Vec3, second: Vec3, third: Vec3) -> Mat3 {
    return Mat3(first - base, second - base, select(Vec3(), third - base, SOLID));
}

// The reference gradient and the pressure at the vertices.
fn gradients_of(u: Quadratic) -> Linear {
    let delta = differences(u.vertices[0], u.vertices[1], u.vertices[2], u.vertices[3]);
    var at = Linear(
        differences(u.vertices[0], u.edges[0], u.edges[2], u.edges[3]) * 4.0 - delta,
        differences(u.edges[0], u.vertices[1], u.edges[1], u.last[0]) * 4.0 - delta,
        differences(u.edges[2], u.edges[1], u.vertices[2], u.last[1]) * 4.0 - delta,
        Mat3(),
        u.scalar,
    );
    if SOLID { at.d = differences(u.edges[3], u.last[0], u.last[1], u.vertices[3]) * 4.0 - delta; }
    return at;
}

fn tensor_at(field: Linear, at: Vec4) -> Mat3 {
    let plane = field.a * at.x + field.b * at.y + field.c * at.z;
    if SOLID { return plane + field.d * at.w; }
    return plane;
}

// The transpose of tensor_at, added to a sum.
fn with_flux(sum: Linear, flux: Mat3, scalar: Real, at: Vec4) -> Linear {
    var more = Linear(sum.a + flux * at.x, sum.b + flux * at.y, sum.c + flux * at.z, Mat3(), sum.scalar + at * scalar);
    if SOLID { more.d = sum.d + flux * at.w; }
    return more;
}

// The transpose of gradients_of.
fn tested(t: Linear) -> Quadratic {
    var total = t.a + t.b + t.c;
    if SOLID { total += t.d; }
    let ones = Vec3(1.0);
    return Quadratic(
        Mat4x3(total * ones - 4.0 * (t.a * ones), 4.0 * t.b[0] - total[0], 4.0 * t.c[1] - total[1], 4.0 * t.d[2] - total[2]),
        4.0 * Mat4x3(t.a[0] - t.b * ones, t.b[1] + t.c[0], t.a[1] - t.c * ones, t.a[2] - t.d * ones),
        4.0 * Mat2x3(t.b[2] + t.d[0], t.c[2] + t.d[1]),
        t.scalar,
    );
}

fn taylor_of(u: Quadratic) -> Taylor {
    let at = gradients_of(u);
    let by_first = at.b - at.a;
    let by_second = at.c - at.a;
    let by_third = select(Vec3(), at.d[2] - at.a[2], SOLID);
    return Taylor(u.vertices[0], at.a, Mat3(by_first[0], by_second[1], by_third), Mat3(by_first[1], by_first[2], by_second[2]));
}

fn gradient_at(u: Taylor, at: Vec4) -> Mat3 {
    let first = u.gradient[0] + u.pure[0] * at.y + u.mixed[0] * at.z;
    let second = u.gradient[1] + u.mixed[0] * at.y + u.pure[1] * at.z;
    if !SOLID { return Mat3(first, second, Vec3()); }
    let third = u.gradient[2] + u.mixed[1] * at.y + u.mixed[2] * at.z + u.pure[2] * at.w;
    return Mat3(first + u.mixed[1] * at.w, second + u.mixed[2] * at.w, third);
}

fn value_at(u: Taylor, at: Vec4) -> Vec3 {
    let half = 0.5 * at.yzw;
    var first = u.gradient[0] + u.pure[0] * half.x + u.mixed[0] * at.z;
    var second = u.gradient[1] + u.pure[1] * half.y;
    if !SOLID { return u.value + first * at.y + second * at.z; }
    first += u.mixed[1] * at.w;
    second += u.mixed[2] * at.w;
    return u.value + first * at.y + second * at.z + (u.gradient[2] + u.pure[2] * half.z) * at.w;
}

// u - Iu, where I interpolates between the vertices.
fn bend_at(u: Taylor, at: Vec4) -> Vec3 {
    return u.pure * (0.5 * at.yzw * (at.yzw - 1.0)) + u.mixed * (at.yyz * at.zww);
}

// The gradient at a point, times a reference vector. It holds fewer numbers at a time than the gradient would.
fn slope_at(u: Taylor, at: Vec4, along: Vec3) -> Vec3 {
    var slope = u.gradient[0] * along.x + u.gradient[1] * along.y;
    slope += u.pure[0] * (at.y * along.x);
    slope += u.pure[1] * (at.z * along.y);
    slope += u.mixed[0] * (at.y * along.y + at.z * along.x);
    if SOLID {
        slope += u.gradient[2] * along.z;
        slope += u.pure[2] * (at.w * along.z);
        slope += u.mixed[1] * (at.y * along.z + at.w * along.x);
        slope += u.mixed[2] * (at.z * along.z + at.w * along.y);
    }
    return slope;
}

// For the same reason, this takes the gradient column by column.
fn divergence_at(u: Taylor, at: Vec4, gradients: Mat3) -> Real {
    var sum = dot(u.gradient[0] + u.pure[0] * at.y + u.mixed[0] * at.z + u.mixed[1] * at.w, gradients[0]);
    sum += dot(u.gradient[1] + u.mixed[0] * at.y + u.pure[1] * at.z + u.mixed[2] * at.w, gradients[1]);
    if SOLID { sum += dot(u.gradient[2] + u.mixed[1] * at.y + u.mixed[2] * at.z + u.pure[2] * at.w, gradients[2]); }
    return sum;
}

fn divergence(reference: Mat3, gradients: Mat3) -> Real {
    return dot(reference[0], gradients[0]) + dot(reference[1], gradients[1]) + dot(reference[2], gradients[2]);
}

// sum, with a force at a point tested by each basis function.
fn with_force(sum: Quadratic, f: Vec3, at: Vec4) -> Quadratic {
    var more = sum;
    more.vertices[0] += f * (at.x * (2.0 * at.x - 1.0));
    more.vertices[1] += f * (at.y * (2.0 * at.y - 1.0));
    more.vertices[2] += f * (at.z * (2.0 * at.z - 1.0));
    let fourfold = 4.0 * f;
    more.edges[0] += fourfold * (at.x * at.y);
    more.edges[1] += fourfold * (at.y * at.z);
    more.edges[2] += fourfold * (at.x * at.z);
    if SOLID {
        more.vertices[3] += f * (at.w * (2.0 * at.w - 1.0));
        more.edges[3] += fourfold * (at.x * at.w);
        more.last[0] += fourfold * (at.y * at.w);
        more.last[1] += fourfold * (at.z * at.w);
    }
    return more;
}

// Point q of the straight rule, which lies towards vertex q.
fn straight_point(q: u32) -> Vec4 {
    let point = FAR + select(Vec4(), Vec4(EXCESS), vec4u(0u, 1u, 2u, 3u) == vec4u(q));
    return select(Vec4(point.xyz, 0.0), point, SOLID);
}

// A straight cell's metric, or a curved one's Jacobian. In f64 either would crowd the registers, and is read at each point.
struct Geometry {
    cell: Cell,
    straight: Metric,
    jacobian: Linear,
}

fn jacobian_of(cell: Cell) -> Linear {
    var jacobian = Linear(tensor_field(cell, 0u), tensor_field(cell, 1u), tensor_field(cell, 2u), Mat3(), Vec4());
    if SOLID { jacobian.d = tensor_field(cell, 3u); }
    return jacobian;
}

fn geometry_of(cell: Cell) -> Geometry {
    if DOUBLE { return Geometry(cell, Metric(), Linear()); }
    if !CURVED { return Geometry(cell, straight_metric(cell), Linear()); }
    return Geometry(cell, Metric(), jacobian_of(cell));
}

fn metric_at(geometry: Geometry, at: Vec4) -> Metric {
    if !CURVED && DOUBLE { return straight_metric(geometry.cell); }
    if !CURVED { return geometry.straight; }
    if !DOUBLE { return metric_of(tensor_at(geometry.jacobian, at)); }
    var jacobian = tensor_field(geometry.cell, 0u) * at.x;
    jacobian += tensor_field(geometry.cell, 1u) * at.y;
    jacobian += tensor_field(geometry.cell, 2u) * at.z;
    if SOLID { jacobian += tensor_field(geometry.cell, 3u) * at.w; }
    return metric_of(jacobian);
}

// That of the straight cell with the same vertices.
fn affine_metric(cell: Cell) -> Metric {
    if !CURVED { return straight_metric(cell); }
    let at = jacobian_of(cell);
    return metric_of((at.a + Mat3(at.b[0], at.c[1], at.d[2])) * 0.5);
}

fn mean_viscosity(cell: Cell) -> Real {
    var sum: Real = 0.0;
    for (var q = 0u; q < STRESS_POINT_COUNT; q++) { sum += STRESS_WEIGHTS[q] * viscosity(cell, q); }
    return sum;
}
