//! The step of a matrix-free level's smoother: pointwise, and by lines where cells are stretched.

use crate::algebra::{Block, Graph, LineFactors, LineMatrix, Node, Point, Real, Tensor};
use crate::device::Device;
use crate::fem::{Link, Projectors, Rule, lines};
use crate::solver::multigrid::Jacobi;
use crate::solver::velocity_block::{VelocityBlock, Weights};

/// The multiple of a cell's rate of convection that slows a line's step.
const CAUTION: f64 = 8.0;

pub struct Relaxation<D: Device> {
    /// Where convection makes it differ from the norm's.
    weight: Option<D::Vector>,
    blocks: Option<D::Projector>,
    lines: Option<D::Lines>,
}

impl<D: Device> Relaxation<D> {
    /// `weights` are those of the norm.
    pub fn new(device: &D, block: &VelocityBlock, weights: &Weights, links: &[Link]) -> Self {
        let own = block.advection.map(|advection| block.weights_under(advection));
        let Weights { nodes, blocks } = own.as_ref().unwrap_or(weights);
        let lines = (!links.is_empty()).then(|| lines(links, nodes.len(), |node| nodes[node][0] > 0.0));
        let lines = lines.filter(|lines| lines.rows() > 0);
        let blocks = lines.as_ref().map_or_else(|| blocks.clone(), |lines| outside(lines, blocks, nodes.len()));
        Self {
            blocks: (!blocks.nodes.is_empty()).then(|| device.projector(&blocks)),
            lines: lines.map(|lines| device.lines(factorise(block, &lines, nodes))),
            weight: own.map(|own| device.upload(&own.nodes)),
        }
    }

    /// `weight` is the device's copy of the norm's.
    pub fn jacobi<'a>(&'a self, weight: &'a D::Vector) -> Jacobi<'a, D> {
        Jacobi {
            weight: self.weight.as_ref().unwrap_or(weight),
            blocks: self.blocks.as_ref(),
            lines: self.lines.as_ref(),
        }
    }
}

/// The blocks of the nodes that are in no line.
fn outside(lines: &Graph, blocks: &Projectors, count: usize) -> Projectors {
    let mut is_in_line = vec![false; count];
    lines.targets.iter().for_each(|&node| is_in_line[node as usize] = true);
    let (nodes, tensors) =
        blocks.iter().filter(|(node, _)| !is_in_line[*node]).map(|(node, t)| (node as u32, *t)).unzip();
    Projectors { nodes, tensors }
}

fn factorise<T: Real>(block: &VelocityBlock, lines: &Graph, weights: &[Node]) -> LineFactors<T> {
    let (space, mass_matrix) = (&block.terms.space, block.terms.space.mass_matrix());
    let around = block.terms.cells_around(space.node_count);
    let momenta = block.advection.map(|advection| advection.momenta(block.terms));
    LineFactors::new(Block::Velocity, lines, weights, &|nodes, line| {
        let positions = nodes.iter().flat_map(|&node| around.row(node as usize));
        let mut cells: Vec<usize> = positions.map(|&position| position as usize / space.width()).collect();
        cells.sort_unstable();
        cells.dedup();
        for cell in cells {
            add_cell(block, &mass_matrix, cell, momenta.as_ref().map(|momenta| momenta[cell]), line);
        }
        block.stiffness.iter().for_each(|matrix| line.add(nodes, matrix));
        for (place, &node) in nodes.iter().enumerate() {
            // A line that nothing else holds would be singular.
            *line.entry(place, place) *= 1.0 + 16.0 * T::EPSILON;
            if let Some(projector) = block.projectors.of(node as usize) {
                line.constrain(place, projector);
            }
        }
    })
}

/// The viscous term by the smoother's quadrature rule, and the mass. Convection by a `momentum` slows the step as it does
/// a pointwise one.
fn add_cell(
    block: &VelocityBlock,
    mass_matrix: &[[f64; 10]; 10],
    cell: usize,
    momentum: Option<Point>,
    line: &mut LineMatrix,
) {
    let (terms, space) = (block.terms, &block.terms.space);
    let (mut members, mut count, affine) = ([(0, 0); 10], 0, terms.affine(cell));
    for (a, place) in space.cell(cell).iter().enumerate().filter_map(|(a, &node)| Some((a, line.place(node)?))) {
        (members[count], count) = ((a, place), count + 1);
    }
    let (map, points) =
        (space.mesh.curved[cell].then(|| space.mesh.map(cell)), &Rule::straight(space.simplex()).points);
    let mut gradients = [[Point::zeros(); 10]; 4];
    for ((at, weight), gradients) in points.iter().zip(&mut gradients) {
        let (linear, volume) = match &map {
            Some(map) => map.linear_gradients(at, terms.units.length.recip()),
            None => (affine.gradients, affine.volume),
        };
        let (all, scale) = (space.gradients(at, &linear), (weight * volume.abs() * affine.viscosity).sqrt());
        members[..count].iter().for_each(|&(a, _)| gradients[a] = scale * all[a]);
    }
    let rate = momentum.map_or(0.0, |momentum| affine.gradients.iter().map(|grad| grad.dot(&momentum).abs()).sum());
    let identity = crate::algebra::identity(terms.units.dimension);
    for &(a, row) in &members[..count] {
        for &(b, column) in &members[..count] {
            let outer: Tensor = gradients[..points.len()].iter().map(|at| at[b] * at[a].transpose()).sum();
            let mut scalar = outer.trace() + affine.volume * (block.mass + affine.drag) * mass_matrix[a][b];
            if a == b && rate > 0.0 {
                scalar += CAUTION * rate * affine.volume * mass_matrix[a][a];
            }
            *line.entry(row, column) += (1.0 - terms.dilatation) * outer + scalar * identity;
        }
    }
}
