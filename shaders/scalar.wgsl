// The transport of a scalar c on a quadratic cell. It is the first number of each node, and the compiler drops the work on
// the others. With CONVECTION, the flow w carries it. The formulas are in src/fem/supg.rs.

// tau R, from all of R but its diffusion.
fn streamline_push(c: Taylor, g: Mat3, rates: Vec4, diffusivity: Real, residual: Real) -> Real {
    let squares = Vec3(dot(g[0], g[0]), dot(g[1], g[1]), dot(g[2], g[2]));
    let products = 2.0 * Vec3(dot(g[0], g[1]), dot(g[0], g[2]), dot(g[1], g[2]));
    let least = sqrt(8.0) * diffusivity * dot(2.0 * squares + products, Vec3(1.0));
    let square = dot(rates, rates);
    if square <= least * least { return 0.0; }
    let laplacian = (c.pure * squares + c.mixed * products).x;
    return SCALAR_TIME_SCALE * (square_root(square) - least) * reciprocal(square) * (residual - diffusivity * laplacian);
}

fn on_cell(cell: Cell) {
    let density = parameters.factors[0].y;
    let mass = parameters.factors[0].w;
    let c = taylor_of(gather(cell));
    var w = Taylor();
    if CONVECTION { w = advecting_on(cell); }
    let geometry = geometry_of(cell);
    var moments = Linear();
    for (var q = 0u; q < STRESS_POINT_COUNT; q++) {
        let at = STRESS_POINTS[q];
        let metric = metric_at(geometry, at);
        let g = metric.gradients;
        let diffusivity = viscosity(cell, q);
        let gradient = g * transpose(gradient_at(c, at))[0];
        var flux = gradient * diffusivity;
        if CONVECTION {
            let momentum = value_at(w, at) * density;
            let residual = mass * value_at(c, at).x + dot(momentum, gradient);
            flux += momentum * streamline_push(c, g, along(momentum, g), diffusivity, residual);
        }
        moments = with_flux(moments, outer(Vec3(STRESS_WEIGHTS[q] * metric.volume, 0.0, 0.0), flux * g), 0.0, at);
    }
    var sum = tested(moments);
    for (var q = 0u; q < POINT_COUNT; q++) {
        let at = POINTS[q];
        let metric = metric_at(geometry, at);
        var source = mass * value_at(c, at).x;
        if CONVECTION {
            let carried = slope_at(c, at, value_at(w, at) * metric.gradients);
            source += density * (carried.x + divergence_at(w, at, metric.gradients) * bend_at(c, at).x);
        }
        sum = with_force(sum, Vec3(source * WEIGHTS[q] * metric.volume, 0.0, 0.0), at);
    }
    scatter_sources(cell, Vec4());
    scatter_forces(cell, sum, false);
}
