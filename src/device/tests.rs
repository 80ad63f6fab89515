//! Every fast kernel against the reference. Sizes leave lanes and workgroups partly filled.

use super::*;
use crate::ErrorKind;
use crate::algebra::{
    Block, FORCED_LEVEL, Graph, LONGEST_LINE, LineFactors, MirroredVector, Node, PRESSURE, Point, Real, SparseMatrix,
    Tensor, noise,
};
use crate::fem::{
    Advection, CellSupg, CellTerms, Inertia, Linearisation, Pattern, PointValues, Projectors, SupgTangent,
    ViscousTangent, stress_rules,
};
use crate::physics::FlowEquations;
use crate::testing::{DISK, gpu, noisy_nodes, problem, relative_gap};
use fearless_simd::Level;
use std::sync::Arc;

fn assert_close<D: Device>(device: &D, found: &D::Vector, wanted: &[Node], what: &str) {
    let gap = relative_gap(&device.download(found, wanted.len()).unwrap(), wanted);
    assert!(gap < 64.0 * D::Real::EPSILON, "{what}: {gap:e}");
}

/// Runs a product under each kind of update, on a device and on the reference.
fn check_product<D: Device>(
    device: &D,
    x: &[Node],
    what: &str,
    fast: impl Fn(&D::Vector, &mut D::Vector, Update<D::Vector>),
    plain: impl Fn(&Vec<Node>, &mut Vec<Node>, Update<Vec<Node>>),
) {
    fn updates<'a, V>(weight: &'a V, rhs: &'a V) -> [Update<'a, V>; 4] {
        [Update::set(), Update::add(-2.0), Update::residual(rhs), Update::relax([0.5, 1.0, 2.0, 0.0], weight, rhs)]
    }
    let [weight, rhs, old] = [1, 2, 3].map(|seed| noisy_nodes(x.len(), seed));
    let [own_x, own_weight, own_rhs] = [x, &weight, &rhs].map(|vector| device.upload(vector));
    for (own, update) in updates(&own_weight, &own_rhs).into_iter().zip(updates(&weight, &rhs)) {
        let (mut found, mut wanted) = (device.upload(&old), old.clone());
        fast(&own_x, &mut found, own);
        plain(&x.to_vec(), &mut wanted, update);
        assert_close(device, &found, &wanted, &format!("{what}, onto {:?}", update.onto));
    }
}

/// How much of the volume terms a test tries. Compiling their kernels is most of a GPU test's time.
#[derive(Clone, Copy, PartialEq)]
enum Depth {
    All,
    /// Only the full product, which is all that a GPU does in f64.
    FullProduct,
    /// Only Stokes flow, and Newton's matrix with all its cells' numbers.
    Layout,
}

fn check_cells<D: Device>(device: &D, depth: Depth) {
    let varying = "fluid.viscosity='exp(x + 2*y)'";
    let cases = [
        vec!["mesh.cells=10"],
        vec!["mesh.cells=4", varying],
        vec![
            "mesh.cells=4",
            "method.viscous_form=curl",
            "method.convection=convective",
            "boundary.wall={type='no-slip'}",
        ],
        [DISK, &["mesh.cells=50"]].concat(),
        [DISK, &["mesh.cells=6", varying]].concat(),
    ];
    let with_mini = cases.clone().map(|changes| [&changes[..], &["method.element=mini"]].concat());
    for changes in cases.into_iter().chain(with_mini) {
        let terms = problem("ball", &changes).equations.terms;
        let mut x = noisy_nodes(terms.space.node_count, 0);
        x[terms.space.vertex_count..].iter_mut().for_each(|node| node[PRESSURE] = 0.0);
        x.iter_mut().for_each(|node| node[2] *= terms.units.dimension as f64 - 2.0);
        let (nodes, space) = (MirroredVector::from(Vec::from_iter(x.iter().rev().copied())), &terms.space);
        let flow =
            |cell: usize| Point::from_fn(|c, _| 0.01 * noise(3 * cell + c) * f64::from(c < terms.units.dimension));
        let bubble_flows =
            Arc::new((0..space.mesh.cell_count()).filter(|_| space.element.has_cell_bubbles()).map(flow).collect());
        let linearised = |supg: Option<Arc<_>>, supg_tangents: Vec<_>| {
            let advection = Advection { supg, ..Advection::picard(nodes.clone(), 3.0) };
            let linearisation =
                Linearisation::Newton { bubble_flows: Arc::clone(&bubble_flows), supg_tangents: supg_tangents.into() };
            [advection.clone(), Advection { linearisation, ..advection }]
                .map(|own| Inertia { mass: 0.0, advection: Some(own) })
        };
        let [picard, newton] = linearised(None, Vec::new());
        let (supg, tangents) = noisy_supg(space.mesh.cell_count(), terms.units.dimension);
        let [supg, supg_newton] = linearised(Some(supg.into()), tangents);
        let supg_transient = Inertia { mass: 20.0, ..supg.clone() };
        let (transient, mass_only) = (Inertia { mass: 20.0, ..picard.clone() }, Inertia::of_mass(20.0));
        let inertias = [
            ("none", None),
            ("Picard's", Some(&picard)),
            ("Newton's", Some(&newton)),
            ("with mass", Some(&transient)),
            ("mass only", Some(&mass_only)),
            ("SUPG", Some(&supg)),
            ("Newton's with SUPG", Some(&supg_newton)),
            ("SUPG with mass", Some(&supg_transient)),
        ];
        let count = inertias.len() - if space.element.has_cell_bubbles() { 3 } else { 0 };
        // The large meshes are there for their many patches, and the reference is slow on them.
        let has_numbers = |name: &str| name == if count < 8 { "Newton's" } else { "Newton's with SUPG" };
        for (name, inertia) in inertias.into_iter().take(if x.len() < 2000 { count } else { 1 }) {
            if depth != Depth::Layout || inertia.is_none() || has_numbers(name) {
                check_operator((device, depth), &terms, inertia, &x, &format!("{changes:?}, inertia: {name}"));
            }
        }
    }
}

/// Drag, a viscosity's tangent, and a scalar.
fn check_materials<D: Device>(device: &D, depth: Depth) {
    let material = [
        "fluid.viscosity='exp(x)'",
        "fluid.permeability='0.01*(2 + y)'",
        "scalar.c={diffusivity='0.01*exp(3*y)', boundary.wall.value=0}",
    ];
    let shapes = [vec!["mesh.cells=4"], [DISK, &["mesh.cells=6"]].concat()];
    for shape in &shapes[..if depth == Depth::Layout { 1 } else { 2 }] {
        let changes = [&material, &shape[..], &["exact.manufacture=false"]].concat();
        let FlowEquations { terms, scalars, .. } = problem("ball", &changes).equations;
        let (space, dimension) = (terms.space.clone(), terms.units.dimension);
        let mut x = noisy_nodes(space.node_count, 0);
        x[space.vertex_count..].iter_mut().for_each(|node| node[PRESSURE] = 0.0);
        x.iter_mut().for_each(|node| node[2] *= dimension as f64 - 2.0);
        let tangent = |point: usize| {
            let noisy = Tensor::from_fn(|i, j| noise(9 * point + 3 * i + j) * f64::from(i.max(j) < dimension));
            ViscousTangent::new(&noisy.symmetric_part().normalize(), 0.1 * noise(point), 1.0)
        };
        let tangents = Some(PointValues::new(
            &space.mesh,
            stress_rules(&space.mesh),
            (0..16 * space.mesh.cell_count()).map(tangent).collect(),
        ));
        let terms = Arc::new(CellTerms { tangents, ..Arc::into_inner(terms).unwrap() });
        let carried = Inertia {
            mass: 20.0,
            advection: Some(Advection::picard(Vec::from_iter(x.iter().rev().copied()).into(), 3.0)),
        };
        check_operator(
            (device, depth),
            &terms,
            (dimension == 3).then_some(&carried),
            &x,
            &format!("drag and tangents {shape:?}"),
        );

        x.iter_mut().for_each(|node| node[1..].fill(0.0));
        for inertia in [&carried, &Inertia::of_mass(20.0)] {
            check_operator(
                (device, Depth::FullProduct),
                &scalars[0].terms,
                Some(inertia),
                &x,
                &format!("a scalar {shape:?}"),
            );
        }
    }
}

/// Runs of cells, some longer than a batch, have none.
fn noisy_supg(cells: usize, dimension: usize) -> (Vec<CellSupg>, Vec<SupgTangent>) {
    let of_cell = |cell: usize| {
        let size = f64::from(!cell.is_multiple_of(5) && cell % 100 < 60);
        let number = |k: usize| size * (0.1 + 0.05 * noise(32 * cell + k));
        let vector = |first: usize| std::array::from_fn(|c| if c < dimension { number(first + c) as f32 } else { 0.0 });
        let supg =
            CellSupg { time_scale: number(0), grad_div: number(1), share: 5.0 * number(2), viscosity: number(3) };
        let slopes = [4, 5, 6, 7].map(|k| 0.01 * number(k) as f32);
        (supg, SupgTangent { slopes, residuals: [8, 12, 16, 20].map(vector) })
    };
    (0..cells).map(of_cell).unzip()
}

fn check_operator<D: Device>(
    (device, depth): (&D, Depth),
    terms: &Arc<CellTerms>,
    inertia: Option<&Inertia>,
    x: &[Node],
    what: &str,
) {
    let (mut cells, mut wanted) = (device.cells(terms), Reference.cells(terms));
    device.set_inertia(&mut cells, inertia);
    Reference.set_inertia(&mut wanted, inertia);
    let plain = |x: &_, y: &mut _, update: Update<_>| Reference.apply_cells(&wanted, Accuracy::Full, x, y, update);
    let free = |x: &_, y: &mut _, update: Update<_>| device.apply_cells(&cells, Accuracy::Full, x, y, update);
    check_product(device, x, &format!("matrix-free {what}"), free, plain);
    if depth == Depth::FullProduct {
        return;
    }
    let matrices = device.assemble(&cells, &Pattern::new(terms));
    check_product(device, x, &format!("assembled {what}"), |x, y, u| device.multiply_sum(&matrices, x, y, u), plain);

    let mut rough = device.zeros(x.len());
    device.apply_cells(&cells, Accuracy::Rough, &device.upload(x), &mut rough, Update::set());
    let gap_to = |cells: &_| {
        let mut full = x.to_vec();
        Reference.apply_cells(cells, Accuracy::Full, &x.to_vec(), &mut full, Update::set());
        relative_gap(&device.download(&rough, x.len()).unwrap(), &full)
    };
    let mut gaps = vec![gap_to(&wanted)];
    // It may leave out Newton's part.
    if let Some(Inertia { mass, advection: Some(own) }) = inertia.filter(|inertia| inertia.is_newton()) {
        let advection = Some(Advection { linearisation: Linearisation::Picard, ..own.clone() });
        Reference.set_inertia(&mut wanted, Some(&Inertia { mass: *mass, advection }));
        gaps.push(gap_to(&wanted));
    }
    assert!(gaps.iter().any(|&gap| gap < 0.1), "rough {what}: {gaps:?}");
}

fn check_matrices<D: Device>(device: &D) {
    const NODES: usize = 1031;
    for block in [Block::Velocity, Block::Gradient, Block::Divergence, Block::Pressure, Block::Transfer] {
        for (density, lists_nodes) in [(0.002, false), (0.007, true), (0.03, false), (0.1, false)] {
            let rows = if lists_nodes { NODES / 3 } else { NODES };
            let is_kept = |row: usize, column: u32| noise(row * NODES + column as usize).abs() < density;
            let columns =
                |_: &mut (), row, out: &mut Vec<u32>| out.extend((0..NODES as u32).filter(|&c| is_kept(row, c)));
            let mut matrix = SparseMatrix::<f64>::zeros(block, Graph::from_rows(rows, || (), columns));
            matrix.values.iter_mut().enumerate().for_each(|(k, value)| *value = f64::from(noise(k) as f32));
            matrix.row_nodes = lists_nodes.then(|| (0..rows as u32).map(|row| 3 * row + 1).collect());
            let (own, wanted) = (device.matrix(matrix.convert()), Reference.matrix(matrix.clone()));
            assert_eq!(device.triplets(&own).unwrap(), matrix.triplets());
            let plain = |x: &_, y: &mut _, update: Update<_>| Reference.multiply(&wanted, x, y, update);
            let what = format!("{block:?} at {density}");
            check_product(device, &noisy_nodes(NODES, 0), &what, |x, y, u| device.multiply(&own, x, y, u), plain);
        }
    }
}

/// The same vector work on any device, from the same start.
fn vector_work<D: Device>(device: &D, nodes: usize, projectors: &Projectors) -> (Vec<D::Vector>, Vec<[f64; 2]>) {
    let given: Vec<_> = (0..9).map(|seed| device.upload(&noisy_nodes(nodes, seed))).collect();
    let mut results: Vec<_> = (0..6).map(|seed| device.upload(&noisy_nodes(nodes, 10 + seed))).collect();
    device.weigh([1.0, -2.0, 3.0, 0.5], &given[0], &given[1], &mut results[0]);
    device.combine(0.5, &given.iter().enumerate().map(|(k, x)| (noise(k), x)).collect::<Vec<_>>(), &mut results[1]);
    device.combine(0.0, &[(2.0, &device.upload(&noisy_nodes(nodes / 2 + 1, 20)))], &mut results[2]);
    let projector = device.projector(&projectors.below(nodes));
    device.project(&projector, None, &mut results[3]);
    device.project(&projector, Some(&given[0]), &mut results[5]);
    device.deflate(&given[..5], &given[4..], &mut results[4]);
    (results, device.dots(&given.iter().collect::<Vec<_>>(), Some(&given[2]), [&given[0], &given[7]]).unwrap())
}

fn check_vectors<D: Device>(device: &D) {
    let projectors = problem("channel", &[]).equations.boundaries.constraints.projectors;
    for nodes in [1, 7, 65, 10_007] {
        let ((found, dots), (wanted, wanted_dots)) =
            (vector_work(device, nodes, &projectors), vector_work(&Reference, nodes, &projectors));
        for (index, (found, wanted)) in found.iter().zip(&wanted).enumerate() {
            assert_close(device, found, wanted, &format!("operation {index} on {nodes} nodes"));
        }
        for (found, wanted) in dots.as_flattened().iter().zip(wanted_dots.as_flattened()) {
            assert!((found - wanted).abs() < 8.0 * D::Real::EPSILON * nodes as f64, "{found} for {wanted}");
        }
    }
}

/// Lines of many sizes, among nodes that are in none, turn B x into x.
fn check_lines<D: Device>(device: &D) {
    const NODES: usize = 2003;
    let sizes = (2..12).cycle().take(100).chain([LONGEST_LINE, 77]);
    let starts: Vec<u32> =
        [0].into_iter().chain(sizes).scan(0, |sum, size| (*sum += size as u32, Some(*sum)).1).collect();
    let lines = Graph { targets: (0..starts[starts.len() - 1]).map(|place| 2 * place + 1).collect(), starts };
    let line_of = |node: usize| (0..lines.rows()).find(|&line| lines.row(line).contains(&(node as u32)));
    for block in [Block::Velocity, Block::Pressure] {
        let columns = |_: &mut (), row: usize, out: &mut Vec<u32>| {
            let is_kept = |&column: &u32| [0, 2, 14].contains(&row.abs_diff(column as usize));
            out.extend(line_of(row).map_or(&[][..], |line| lines.row(line)).iter().copied().filter(is_kept));
        };
        let mut matrix = SparseMatrix::<f64>::zeros(block, Graph::from_rows(NODES, || (), columns));
        matrix.fill_rows(|row, columns, values| {
            for (k, value) in values.iter_mut().enumerate() {
                let is_diagonal = columns[k / block.size()] as usize == row && k % block.size() % 4 == 0;
                *value = noise(64 * row + k) + 16.0 * f64::from(is_diagonal);
            }
        });
        let (x, base, ones) = (noisy_nodes(NODES, 0), noisy_nodes(NODES, 1), vec![[1.0; 4]; NODES]);
        let mut product = x.clone();
        for (node, sum) in matrix.products(&x).filter(|(node, _)| line_of(*node).is_some()) {
            block.components().into_iter().for_each(|(c, ..)| product[node][c] = sum[c]);
        }
        let factors = device.lines(LineFactors::new(block, &lines, &ones, &|nodes, line| line.add(nodes, &matrix)));
        let mut found = device.upload(&product);
        device.solve_lines(&factors, None, &mut found);
        assert_close(device, &found, &x, &format!("lines of {block:?}"));

        let (base, mut found) = (device.upload(&base), device.upload(&product));
        device.combine(1.0, &[(1.0, &base)], &mut found);
        device.solve_lines(&factors, Some(&base), &mut found);
        device.combine(1.0, &[(-1.0, &base)], &mut found);
        assert_close(device, &found, &x, &format!("lines of {block:?}, from a base"));
    }
}

#[test]
fn the_reference_solves_lines() {
    check_lines(&Reference);
}

fn check_all<D: Device>(device: &D, depth: Depth) {
    check_lines(device);
    check_vectors(device);
    check_matrices(device);
    check_cells(device, depth);
    check_materials(device, depth);
}

#[test]
fn cpu_matches_the_reference_with_every_instruction_set() {
    let mut levels = vec![Level::new(), Level::baseline()];
    #[cfg(target_arch = "x86_64")]
    levels.extend(Level::new().as_avx512().and(Level::new().as_avx2()).map(Level::Avx2));
    for level in levels {
        let pool = rayon::ThreadPoolBuilder::new().start_handler(move |_| FORCED_LEVEL.set(Some(level)));
        pool.build().unwrap().install(|| {
            check_all(&Cpu::<f32>::DEFAULT, Depth::All);
            check_all(&Cpu::<f64>::LOW_MEMORY, Depth::All);
        });
    }
}

#[test]
fn gpu_matches_the_reference_with_the_software_kernels() {
    check_all(&gpu(|tuning| Tuning { for_hardware: false, ..tuning }), Depth::All);
}

#[test]
fn gpu_matches_the_reference_with_the_hardware_kernels_and_tiny_bindings() {
    check_all(&gpu(|tuning| Tuning { binding_limit: 256 << 10, for_hardware: true, ..tuning }), Depth::Layout);
}

/// Metal and DX12 have no f64.
#[test]
#[cfg(target_os = "linux")]
fn gpu_matches_the_reference_in_f64() {
    let gpu = gpu(|tuning| Tuning { binding_limit: 512 << 10, for_hardware: true, f64: true, ..tuning });
    check_all(gpu.in_f64().expect("the adapter has f64"), Depth::FullProduct);
}

#[test]
fn gpu_takes_more_workgroups_than_one_dimension_holds() {
    let (gpu, x) = (gpu(|tuning| Tuning { timestamps: true, ..tuning }), noisy_nodes(65_535 * 64 + 100, 0));
    let mut y = gpu.zeros(x.len());
    let seconds = gpu.seconds(|| gpu.combine(0.0, &[(1.0, &gpu.upload(&x))], &mut y)).unwrap();
    assert_close(&gpu, &y, &x, "copy");
    assert!(seconds > 0.0);
}

#[test]
fn a_failed_gpu_says_what_was_needed_and_what_to_do() {
    let narrow = gpu(|tuning| Tuning { binding_limit: 1 << 20, ..tuning });
    let small = gpu(|tuning| Tuning { memory_limit: 10 << 20, ..tuning });
    let [lost, forgetful] = [(); 2].map(|()| gpu(|tuning| tuning));
    lost.lose();
    forgetful.drop_submission();
    for (gpu, cause) in [(narrow, "binds at most"), (small, "out of memory"), (lost, "GPU"), (forgetful, "left out")] {
        let (x, mut y) = (gpu.zeros(1 << 18), gpu.zeros(1 << 18));
        gpu.combine(1.0, &[(1.0, &x)], &mut y);
        let error = gpu.download(&y, 1).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Resource);
        assert!(error.to_string().contains(cause), "{error}");
        assert!(
            error.to_string().contains(" MB on the device") && error.to_string().contains("--device cpu"),
            "{error}"
        );
    }
}

#[test]
fn a_gpu_tells_how_much_room_it_has() {
    let gpu = gpu(|tuning| Tuning { is_discrete: true, memory_limit: 300 << 20, ..tuning });
    let (before, _vector) = (gpu.room(usize::MAX), gpu.zeros(1 << 20));
    assert!(before > 290 << 20 && gpu.room(usize::MAX) == before - (16 << 20) && gpu.room(1000) == 1000);
}

#[test]
#[cfg(target_os = "linux")]
fn a_mirrored_vector_crosses_only_as_far_as_it_is_read_and_never_hides_a_failure() {
    let (gpu, nodes) = (gpu(|tuning| Tuning { f64: true, ..tuning }), noisy_nodes(1000, 0));
    let (pool, first) = (gpu.in_f64().unwrap().new_pool(), [MirroredVector::from(nodes.clone())]);
    let doubled = pool.combination(&[2.0], &first).with_window(Some(&Arc::new(vec![700, 3].into())));
    let (mut changed, unread, start) =
        (doubled.clone(), pool.combination(&[1.0], &first), gpu.counters().bytes_read_back);
    pool.change(&mut changed, |x| gpu.in_f64().unwrap().combine(0.5, &[], x));
    for (node, bytes) in [(3, 64), (700, 64), (4, 32_064), (5, 32_064)] {
        assert_eq!(
            (*doubled.node(node), gpu.counters().bytes_read_back - start),
            (nodes[node].map(|x| 2.0 * x), bytes)
        );
    }
    assert_eq!(*changed, nodes);
    gpu.lose();
    assert!(
        unread[0][0].is_nan() && unread.fetch().is_err() && unread.clone().detach().is_err() && gpu.check().is_err()
    );
}
