//! The state: a flow in the user's units, and its values in a cell and at a point.

use super::equations::FlowEquations;
use super::scalar::ScalarSolution;
use crate::algebra::{Indices, MirroredVector, Node, PRESSURE, Point, threads, velocity_of};
use crate::boundary::{Friction, InertiaTerms, LumpedState, WallInertia, WallTerms};
use crate::device::OffloadedFlow;
use crate::error::Result;
use crate::fem::{Advection, Bubble, FacetPoint, Inertia, LocalVector, Rule, place, points_on};
use crate::mesh::{Barycentric, Location, MAX_NODES};
use nalgebra::Vector4;
use std::sync::Arc;

#[derive(Default)]
pub struct Flow {
    /// Their pressure lacks the known one, and the constant of their piece of the domain.
    pub nodes: MirroredVector,
    pub pressure_constants: Vec<f64>,
    /// Those of the walls' multipliers, ascending by their cells.
    pub wall_bubbles: Vec<(u32, Bubble)>,
    /// The force of the fluid on what holds each constrained node.
    pub reactions: Vec<Point>,
    /// Ascending by node.
    pub frictions: Vec<Friction>,
    /// The density of the convection that it is a solution for.
    pub density: f64,
    /// What the convection adds to each boundary.
    pub wall_inertia: Vec<WallInertia>,
    /// In a transient flow, ρ ∂u/∂t at the nodes, in the solver's units.
    pub accelerations: MirroredVector,
    pub scalars: Vec<ScalarSolution>,
}

/// Where a steady solve starts.
pub struct Guess {
    /// In the solver's units.
    pub flow: Vec<Node>,
    /// For all of the case's scalars, or for none.
    pub scalars: Vec<MirroredVector>,
}

/// What a solve has found, in the solver's units but for `density` and the frictions.
pub struct SolverState {
    pub x: MirroredVector,
    /// The nodes that the host will read, if x lies on a GPU.
    pub window: Option<Arc<Indices>>,
    pub reactions: Vec<Point>,
    pub frictions: Vec<Friction>,
    pub density: f64,
    /// The advecting velocity, unless it is the flow's own.
    pub advecting: Option<MirroredVector>,
    pub accelerations: MirroredVector,
}

impl Flow {
    pub fn new(equations: &FlowEquations, state: SolverState) -> Self {
        let SolverState { x: mut nodes, window, mut reactions, frictions, density, advecting, accelerations } = state;
        let (terms, units) = (&equations.terms, equations.terms.units);
        let advection = (density > 0.0)
            .then(|| Advection::picard(advecting.unwrap_or_else(|| nodes.clone()), density / units.density()));
        let wall_inertia = match advection {
            Some(_) => InertiaTerms::new(terms, &equations.boundaries.walls, Inertia { mass: 0.0, advection }).walls,
            None => equations.boundaries.walls.iter().map(|_| WallInertia::default()).collect(),
        };
        match OffloadedFlow::of(&nodes) {
            Some(own) => nodes = own.scaled([1.0, 1.0, 1.0, units.pressure()]).with_window(window.as_ref()),
            None => threads::update(&mut nodes.host_mut()[..terms.space.vertex_count], |_, node| {
                node[PRESSURE] *= units.pressure()
            }),
        }
        reactions.iter_mut().for_each(|reaction| *reaction *= units.force());
        let (pressure_constants, wall_bubbles) = (equations.pressure_constants(&nodes, 1.0), Vec::new());
        let flow = Self {
            nodes,
            pressure_constants,
            wall_bubbles,
            reactions,
            frictions,
            density,
            wall_inertia,
            accelerations,
            scalars: Vec::new(),
        };
        Self { wall_bubbles: flow.find_wall_bubbles(equations), ..flow }
    }

    /// Brings it to the host for good.
    pub fn leave_device(&mut self) -> Result<()> {
        self.scalars.iter_mut().try_for_each(|scalar| scalar.values.detach())?;
        self.nodes.detach().and(self.accelerations.detach())
    }

    /// The nodes in the solver's units.
    pub fn scaled_nodes(&self, equations: &FlowEquations) -> Vec<Node> {
        let (mut nodes, unit) = (self.nodes.to_vec(), equations.terms.units.pressure());
        nodes.iter_mut().for_each(|node| node[PRESSURE] /= unit);
        nodes
    }

    /// As the start of another solve on the same mesh.
    pub fn guess(&self, equations: &FlowEquations) -> Guess {
        Guess {
            flow: self.scaled_nodes(equations),
            scalars: self.scalars.iter().map(|own| own.values.clone()).collect(),
        }
    }

    /// Each scalar at so many places.
    pub fn scalars_at(
        &self,
        equations: &FlowEquations,
        count: usize,
        place: impl Fn(usize) -> Location + Sync,
    ) -> Vec<MirroredVector> {
        let space = equations.space();
        let at = |own: &ScalarSolution| {
            threads::tabulate(count, |k| [space.scalar_at(&own.values, place(k)), 0.0, 0.0, 0.0]).into()
        };
        self.scalars.iter().map(at).collect()
    }

    /// In the solver's units of some `finer` equations, if its own mesh is the next of their hierarchy.
    pub fn prolonged(&self, equations: &FlowEquations, finer: &FlowEquations) -> Option<Guess> {
        let (space, fine) = (equations.space(), finer.space());
        let (_, embedding) = fine.coarser.as_ref().filter(|(own, _)| {
            fine.communicator().all(own.cell_nodes == space.cell_nodes && own.mesh.is_same_part(&space.mesh))
        })?;
        let (place_of, unit) = (fine.node_locator(fine.node_count), finer.terms.units.pressure());
        let flow = threads::tabulate(fine.node_count, |node| {
            let (place, mut value) = (place_of(node), [0.0; 4]);
            let Location { cell, at } = embedding.locate(place);
            let nodes = || space.cell(cell).iter().map(|&other| &self.nodes[other as usize]);
            nodes().zip(space.basis(&at)).for_each(|(other, phi)| (0..3).for_each(|c| value[c] += phi * other[c]));
            if node < fine.vertex_count {
                let solved: f64 = nodes().zip(at).map(|(other, share)| share * other[PRESSURE]).sum();
                let known = finer.force.known_pressure.at(&fine.mesh, place.cell, &place.at)
                    + finer.boundaries.pressure_constants[fine.piece(node)];
                value[PRESSURE] = (solved + self.known_pressure(equations, cell, &at) - known) / unit;
            }
            value
        });
        Some(Guess {
            flow,
            scalars: self.scalars_at(equations, fine.node_count, |node| embedding.locate(place_of(node))),
        })
    }

    pub fn greatest_speed(&self, equations: &FlowEquations) -> f64 {
        let (ranks, square) = (equations.space().communicator(), |node| velocity_of(&self.nodes[node]).norm_squared());
        let on_device = OffloadedFlow::of(&self.nodes).map(|flow| flow.squares(&self.nodes).greatest);
        ranks.max(on_device.unwrap_or_else(|| threads::max(self.nodes.len(), square))).sqrt()
    }

    /// The span of the solver's part of the pressure.
    pub fn pressure_range(&self, equations: &FlowEquations) -> f64 {
        let (space, communicator) = (equations.space(), equations.space().communicator());
        let pressures = || self.nodes[..space.vertex_count].iter().map(|node| node[PRESSURE]);
        communicator.max(pressures().fold(f64::MIN, f64::max)) - communicator.min(pressures().fold(f64::MAX, f64::min))
    }

    /// For a node of a Tresca wall.
    pub fn friction_at(&self, node: u32) -> &Friction {
        &self.frictions[self.frictions.partition_point(|friction| friction.node < node)]
    }

    #[inline(always)]
    pub fn wall_bubbles_in(&self, cell: usize) -> impl Iterator<Item = Bubble> {
        let rest = &self.wall_bubbles[self.wall_bubbles.partition_point(|bubble| (bubble.0 as usize) < cell)..];
        rest.iter().take_while(move |bubble| bubble.0 as usize == cell).map(|bubble| bubble.1)
    }

    /// The velocity without its bubbles at a cell's vertices and edges, and the solver's part of the pressure at
    /// its vertices.
    #[inline(always)]
    pub fn on_cell(&self, equations: &FlowEquations, cell: usize) -> ([Point; MAX_NODES], [f64; 4]) {
        let (space, mut velocities, mut pressures) = (equations.space(), [Point::zeros(); MAX_NODES], [0.0; 4]);
        for (velocity, &node) in velocities.iter_mut().zip(space.cell(cell)) {
            *velocity = velocity_of(self.nodes.node(node as usize));
        }
        space.element.fill_edges(space.simplex(), &mut velocities);
        for vertex in 0..space.simplex().vertices() {
            pressures[vertex] = self.nodes.node(space.cell(cell)[vertex] as usize)[PRESSURE];
        }
        (velocities, pressures)
    }

    /// The part of a cell's velocity that its nodes do not hold.
    #[inline(always)]
    pub fn bubbles(&self, equations: &FlowEquations, cell: usize) -> impl Iterator<Item = Bubble> {
        let own = equations
            .loads
            .bubbles
            .as_ref()
            .map(|bubbles| bubbles.of_cell(&equations.terms, cell, &self.nodes, self.density, &self.accelerations));
        own.into_iter().chain(self.wall_bubbles_in(cell))
    }

    /// The unknowns of a boundary facet's cell.
    pub fn behind(&self, equations: &FlowEquations, facet: u32) -> LocalVector {
        let (velocities, pressures) = self.on_cell(equations, equations.space().mesh.cell_behind(facet));
        let mut unknowns = LocalVector::zeros();
        (0..MAX_NODES).for_each(|a| unknowns.fixed_rows_mut::<3>(place(a, 0)).copy_from(&velocities[a]));
        (0..4).for_each(|v| unknowns[place(v, PRESSURE)] = pressures[v]);
        unknowns
    }

    fn find_wall_bubbles(&self, equations: &FlowEquations) -> Vec<(u32, Bubble)> {
        let mut bubbles = Vec::new();
        for bubble in equations.boundaries.walls.iter().flat_map(|wall| wall.bubbles.iter().chain(&wall.amendments)) {
            let cell = equations.space().mesh.facets[bubble.facet as usize].cell;
            let amplitude = bubble.amplitude.of(&self.behind(equations, bubble.facet));
            let parts = bubble.shape.iter().filter(|part| part.amplitude != Point::zeros());
            bubbles.extend(parts.map(|part| (cell, part.scaled(amplitude))));
        }
        bubbles.sort_by_key(|bubble| bubble.0);
        bubbles
    }

    /// The part of the pressure that the solver never sees.
    pub fn known_pressure(&self, equations: &FlowEquations, cell: usize, at: &Barycentric) -> f64 {
        equations.force.known_pressure.at(&equations.space().mesh, cell, at)
            + self.pressure_constants[equations.space().piece_of_cell(cell)]
    }

    /// The pressure at a node of the mesh.
    pub fn pressure(&self, equations: &FlowEquations, node: u32) -> f64 {
        let (space, own) = (equations.space(), equations.space().node_of(node) as usize);
        let solved: f64 = space.parents(own).iter().map(|&end| self.nodes[end as usize][PRESSURE] / 2.0).sum();
        solved + self.known_pressure_at_node(equations, node)
    }

    #[inline]
    pub fn known_pressure_at_node(&self, equations: &FlowEquations, node: u32) -> f64 {
        let space = equations.space();
        self.pressure_constants[space.piece(space.node_of(node) as usize)]
            + equations.force.known_pressure.at_node(&space.mesh, node)
    }

    /// This rank's ∫ u and ∫ |u|², with the bubbles or without.
    fn integrals(&self, equations: &FlowEquations, has_bubbles: bool) -> Vector4<f64> {
        let space = equations.space();
        let (mass_matrix, rule) = (
            space.mass_matrix(),
            if has_bubbles { Rule::for_errors(space.simplex()) } else { Rule::curved(space.simplex()) },
        );
        let bases = Vec::from_iter(rule.points.iter().map(|(at, _)| space.basis(at)));
        let in_cell = |cell: usize| {
            let mut values = [Point::zeros(); MAX_NODES];
            values
                .iter_mut()
                .zip(space.cell(cell))
                .for_each(|(value, &node)| *value = velocity_of(&self.nodes[node as usize]));
            let weighted = |weights: &[f64; MAX_NODES]| {
                values.iter().zip(weights).map(|(value, weight)| value * *weight).sum::<Point>()
            };
            if !space.mesh.curved[cell] && !has_bubbles {
                let rows = values.iter().zip(&mass_matrix[..space.width()]).map(|(value, row)| (value, weighted(row)));
                return space.mesh.linear_gradients(cell, 1.0).1
                    * rows.map(|(value, row)| row.push(value.dot(&row))).sum::<Vector4<f64>>();
            }
            let (map, bubbles) = (
                space.mesh.map(cell),
                Vec::from_iter(has_bubbles.then(|| self.bubbles(equations, cell)).into_iter().flatten()),
            );
            let at_point = |((at, weight), basis): (&(_, f64), _)| {
                let velocity = weighted(basis) + bubbles.iter().map(|bubble| bubble.velocity(at)).sum::<Point>();
                weight
                    * space.simplex().volume()
                    * map.jacobian(at).determinant()
                    * velocity.push(velocity.norm_squared())
            };
            rule.points.iter().zip(&bases).map(at_point).sum()
        };
        threads::sum(space.mesh.own_cell_count(), in_cell)
    }

    /// ∫ |u|² / 2, without the bubbles.
    pub fn kinetic_energy(&self, equations: &FlowEquations) -> f64 {
        let terms = &equations.terms;
        let on_device =
            OffloadedFlow::on_cells(&self.nodes, terms).map(|flow| flow.kinetic_energy(terms) * terms.units.volume());
        terms.space.communicator().sum(on_device.unwrap_or_else(|| self.integrals(equations, false).w / 2.0))
    }

    /// Over the fluid: the root of the mean square of the velocity, and its mean.
    pub fn mean_velocities(&self, equations: &FlowEquations) -> (f64, Point) {
        let space = equations.space();
        let means = space.communicator().sum(self.integrals(equations, space.element.has_cell_bubbles()))
            / equations.discretisation.volume();
        (means.w.sqrt(), means.xyz())
    }

    /// ∫ u·n over some facets of an opening or a periodic side, on all ranks.
    pub fn flux_through(&self, equations: &FlowEquations, facets: &[u32]) -> f64 {
        let (space, own) = (equations.space(), equations.space().mesh.own_facets(facets));
        let at_point = |point: FacetPoint| {
            let values = space
                .facet_nodes(point.facet)
                .zip(point.basis)
                .map(|(node, phi)| phi * velocity_of(self.nodes.node(node as usize)));
            point.area * values.sum::<Point>().dot(&point.normal)
        };
        space.communicator().sum(own.into_iter().flat_map(|facet| points_on(space, facet)).map(at_point).sum())
    }

    /// What the next time step needs of this flow's Windkessels and periodic drops.
    pub fn lumped_state(&self, equations: &FlowEquations) -> LumpedState {
        let pressure = |wall: &WallTerms| {
            let [at_rest, gain] = wall.outlet.as_ref()?.windkessel?;
            Some((wall.name.clone(), at_rest + gain * self.flux_through(equations, &wall.facets)))
        };

        equations.boundaries.walls.iter().filter_map(pressure).chain(equations.sought_drops()).collect()
    }

    /// The velocity and the pressure.
    pub fn at(&self, equations: &FlowEquations, Location { cell, at }: Location) -> (Point, f64) {
        let (velocities, pressures) = self.on_cell(equations, cell);
        let nodal = velocities.iter().zip(equations.space().simplex().basis(&at)).map(|(u, phi)| u * phi);
        let velocity = nodal.chain(self.bubbles(equations, cell).map(|bubble| bubble.velocity(&at))).sum();
        let solved: f64 = pressures.iter().zip(at).map(|(p, weight)| p * weight).sum();
        (velocity, solved + self.known_pressure(equations, cell, &at))
    }
}
