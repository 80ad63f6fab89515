//! The WGSL kernels: each is a few files from `shaders/`, behind the constants that specialise it.

use crate::algebra::{Block, Node};
use crate::fem::{Rule, SCALAR_TIME_SCALE, mobility_factor};
use crate::mesh::Simplex;

/// Invocations in a workgroup, as in `common.wgsl`.
pub const WORKGROUP: usize = 64;

/// What a kernel's `Real` is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Precision {
    F32,
    F64,
}

impl Precision {
    /// Of one number.
    pub fn bytes(self) -> usize {
        if self == Self::F32 { 4 } else { 8 }
    }

    fn name(self) -> &'static str {
        if self == Self::F32 { "f32" } else { "f64" }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kernel {
    Multiply { block: Block, team: usize },
    Cells(CellKernel),
    Gather,
    Assemble { block: Block },
    Project,
    Lines { block: Block },
    Weigh,
    Combine { terms: usize },
    Dots { terms: usize },
    Reduce,
    Tally,
    Pick,
    // The rest serve only f64.
    Convert { from: Precision, to: Precision },
    RigidMotion,
    MeasureNodes,
    MeasurePlanes,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CellKernel {
    pub dimension: usize,
    pub form: Form,
    pub term: Term,
    /// Whether the stress, and whether the inertia, take the rule of degree five.
    pub has_fine_stress: bool,
    pub has_fine_inertia: bool,
    /// Whether a unit vector stands for x, which gives a column of each cell's matrix.
    pub is_column: bool,
}

/// What a kernel computes on each cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    // Each of the first four holds those before it.
    Stokes,
    Mass,
    Picard,
    Newton,
    /// The next three add to what one of those has left.
    Supg {
        is_newton: bool,
    },
    Drag,
    Tangent,
    Scalar {
        has_convection: bool,
    },
    // The rest serve only Taylor–Hood cells in f64.
    EddyViscosity,
    Rates,
    KineticEnergy,
}

/// The kinds of cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    Mini,
    Straight,
    Curved,
}

/// As in `common.wgsl`. Each kernel says what the fields mean to it.
#[derive(Clone, Copy, Default)]
pub struct Parameters {
    pub scale: Node,
    pub factors: [Node; 2],
    pub count: u32,
    pub first: u32,
    pub flags: u32,
    pub extra: u32,
    pub range: [u32; 4],
}

impl Parameters {
    pub const MOST_BYTES: usize = size_of::<Self>();

    pub fn counting(count: usize) -> Self {
        Self { count: count as u32, ..Self::default() }
    }

    pub fn append_to(&self, bytes: &mut Vec<u8>, precision: Precision) {
        let numbers = [self.scale, self.factors[0], self.factors[1]];
        match precision {
            Precision::F32 => bytes.extend(bytemuck::bytes_of(&numbers.map(|node| node.map(|number| number as f32)))),
            Precision::F64 => bytes.extend(bytemuck::bytes_of(&numbers)),
        }
        bytes.extend(bytemuck::bytes_of(&[[self.count, self.first, self.flags, self.extra], self.range]));
    }
}

macro_rules! shaders {
    ($($name:literal),+) => { concat!($(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),+) };
}

impl Kernel {
    pub fn source(self, precision: Precision) -> String {
        let words = if precision == Precision::F32 { shaders!("words_f32") } else { shaders!("words_f64") };
        let (constants, text) = match self {
            Self::Multiply { block, team } => {
                let team_sum = if team == 1 { shaders!("team_of_one") } else { shaders!("team") };
                let constants = format!("{}const TEAM = {team}u;\n{team_sum}{words}", block_constants(block));
                (constants, shaders!("update", "multiply"))
            }
            Self::Cells(kernel) => (kernel.constants(), kernel.text()),
            Self::Gather => (String::new(), shaders!("update", "gather")),
            Self::Assemble { block } => (block_constants(block) + words, shaders!("assemble")),
            Self::Project => (words.into(), shaders!("project")),
            Self::Lines { block } => (block_constants(block) + words, shaders!("lines")),
            Self::Weigh => (String::new(), shaders!("weigh")),
            Self::Combine { terms } => (format!("const TERMS = {terms}u;\n"), shaders!("combine")),
            Self::Dots { terms } => (format!("const TERMS = {terms}u;\n"), shaders!("total", "dots")),
            Self::Reduce => (String::new(), shaders!("total", "reduce")),
            Self::Tally => (String::new(), shaders!("tally")),
            Self::Convert { from, to } => {
                (format!("alias Source = {};\nalias Target = {};\n", from.name(), to.name()), shaders!("convert"))
            }
            Self::Pick => (String::new(), shaders!("pick")),
            Self::RigidMotion => (String::new(), shaders!("rigid_motion")),
            Self::MeasureNodes => (String::new(), shaders!("measures", "measure_nodes")),
            Self::MeasurePlanes => (String::new(), shaders!("measures", "measure_planes")),
        };
        let (real, is_double) = (precision.name(), precision == Precision::F64);
        let extension = if is_double { "enable wgpu_f64;\n" } else { "" };
        format!("{extension}alias Real = {real};\nconst DOUBLE = {is_double};\n{constants}{}{text}", shaders!("common"))
    }

    /// All that a run may compile. In f64, the cells take only their full rules.
    pub fn all(precision: Precision) -> Vec<Self> {
        let blocks = [Block::Velocity, Block::Gradient, Block::Divergence, Block::Pressure, Block::Transfer];
        let mut kernels = vec![Self::Gather, Self::Project, Self::Weigh, Self::Reduce, Self::Pick];
        kernels.extend(blocks.iter().flat_map(|&block| [1, 4, 8, 32].map(|team| Self::Multiply { block, team })));
        kernels.extend((0..=6).map(|terms| Self::Combine { terms }).chain((1..=4).map(|terms| Self::Dots { terms })));
        kernels.extend(CellKernel::all(precision).map(Self::Cells));
        if precision == Precision::F32 {
            kernels.extend([Block::Velocity, Block::Pressure].map(|block| Self::Lines { block }));
            kernels.extend(blocks[..4].iter().map(|&block| Self::Assemble { block }).chain([Self::Tally]));
        } else {
            let (single, double) = (Precision::F32, Precision::F64);
            let pairs = [(single, double), (double, single), (double, double)];
            kernels.extend(pairs.map(|(from, to)| Self::Convert { from, to }));
            kernels.extend([Self::RigidMotion, Self::MeasureNodes, Self::MeasurePlanes]);
        }
        kernels
    }
}

fn block_constants(block: Block) -> String {
    let kinds = [Block::Velocity, Block::Gradient, Block::Divergence, Block::Pressure];
    let names = kinds.map(|kind| format!("const {} = {}u;\n", format!("{kind:?}").to_uppercase(), kind as u32));
    format!("{}const BLOCK = {}u;\n", names.concat(), block as u32)
}

impl CellKernel {
    /// With the full rules.
    pub fn new(dimension: usize, form: Form, term: Term) -> Self {
        let has_fine_stress = form == Form::Curved && !matches!(term, Term::Supg { .. });
        let has_fine_inertia = form != Form::Mini && term != Term::Stokes;
        Self { dimension, form, term, has_fine_stress, has_fine_inertia, is_column: false }
    }

    fn all(precision: Precision) -> impl Iterator<Item = Self> {
        let supg = [false, true].map(|is_newton| Term::Supg { is_newton });
        let terms = [&[Term::Stokes, Term::Mass, Term::Picard, Term::Newton][..], &supg].concat();
        let mut kernels = Vec::new();
        for (dimension, form) in [Form::Mini, Form::Straight, Form::Curved].into_iter().flat_map(|f| [(2, f), (3, f)]) {
            let full = |&term: &Term| Self::new(dimension, form, term);
            for kernel in terms[..if form == Form::Mini { 4 } else { 6 }].iter().map(full) {
                kernels.push(kernel);
                if precision == Precision::F32 {
                    kernels.push(Self { is_column: true, ..kernel });
                }
                if precision == Precision::F32 && ![Term::Newton, supg[1]].contains(&kernel.term) {
                    let rough = Self { has_fine_stress: false, ..kernel };
                    kernels.extend([rough, Self { has_fine_inertia: false, ..rough }]);
                    kernels.push(Self { has_fine_inertia: false, ..kernel });
                }
            }
            let scalars = [false, true].map(|has_convection| Term::Scalar { has_convection });
            for kernel in [Term::Drag, Term::Tangent].iter().chain(&scalars).map(full).filter(|_| form != Form::Mini) {
                kernels.extend([kernel, Self { is_column: precision == Precision::F32, ..kernel }]);
            }
            if precision == Precision::F64 && form != Form::Mini {
                kernels.extend([Term::EddyViscosity, Term::Rates, Term::KineticEnergy].iter().map(full));
            }
        }
        indexmap::IndexSet::<_>::from_iter(kernels).into_iter()
    }

    fn text(self) -> &'static str {
        match (self.form, self.term) {
            (Form::Mini, _) => shaders!("geometry", "patch_sum", "cell_numbers", "mini"),
            (_, Term::Stokes | Term::Mass | Term::Picard | Term::Newton) => {
                shaders!("geometry", "patch_sum", "quadratic", "scatter", "advecting", "stokes", "navier_stokes")
            }
            (_, Term::Supg { .. }) => {
                shaders!("geometry", "patch_sum", "quadratic", "scatter", "advecting", "cell_numbers", "supg")
            }
            (_, Term::Drag) => shaders!("geometry", "patch_sum", "quadratic", "scatter", "cell_numbers", "drag"),
            (_, Term::Tangent) => shaders!("geometry", "patch_sum", "quadratic", "scatter", "cell_numbers", "tangent"),
            (_, Term::Scalar { .. }) => {
                shaders!("geometry", "patch_sum", "quadratic", "scatter", "advecting", "elementary", "scalar")
            }
            (_, Term::EddyViscosity) => {
                shaders!("geometry", "patch_sum", "quadratic", "scatter", "elementary", "eddy_viscosity")
            }
            (_, Term::Rates | Term::KineticEnergy) => {
                shaders!("geometry", "measures", "quadratic", "elementary", "measure_cells")
            }
        }
    }

    fn constants(self) -> String {
        let (Self { dimension, form, term, .. }, simplex) = (self, Simplex::of(self.dimension));
        let rule = |prefix: &str, is_fine: bool| {
            let rule = &Rule::of_cell(simplex, is_fine).points;
            let points =
                Vec::from_iter(rule.iter().map(|([a, b, c, d], _)| format!("Vec4({a:?}, {b:?}, {c:?}, {d:?})")));
            let weights = Vec::from_iter(rule.iter().map(|(_, weight)| format!("Real({weight:?})")));
            let (count, points, weights) = (rule.len(), points.join(", "), weights.join(", "));
            format!(
                "const {prefix}POINT_COUNT = {count}u;\nconst {prefix}POINTS = array({points});\n\
                 const {prefix}WEIGHTS = array({weights});\n"
            )
        };
        let switches = [
            ("CURVED", form == Form::Curved),
            ("COLUMN", self.is_column),
            ("INERTIA", term != Term::Stokes),
            ("CONVECTION", matches!(term, Term::Picard | Term::Newton | Term::Scalar { has_convection: true })),
            ("NEWTON", matches!(term, Term::Newton | Term::Supg { is_newton: true })),
            ("ADDS", matches!(term, Term::Supg { .. } | Term::Drag | Term::Tangent)),
            ("ENERGY", term == Term::KineticEnergy),
        ];
        let far = Rule::far_weight(simplex);
        let numbers = [
            ("FAR", far),
            ("EXCESS", 1.0 - simplex.vertices() as f64 * far),
            ("MOBILITY", mobility_factor(simplex)),
            ("SIMPLEX_VOLUME", simplex.volume()),
            ("SCALAR_TIME_SCALE", SCALAR_TIME_SCALE),
        ];
        let width = if form == Form::Mini { simplex.vertices() } else { simplex.nodes() };
        [
            format!("const DIMENSION = {dimension}u;\nconst WIDTH = {width}u;\n"),
            switches.map(|(name, is_on)| format!("const {name} = {is_on};\n")).concat(),
            numbers.map(|(name, number)| format!("const {name}: Real = {number:?};\n")).concat(),
            rule("STRESS_", self.has_fine_stress),
            rule("", self.has_fine_inertia),
        ]
        .concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use naga::back::{hlsl, msl, spv};
    use naga::valid::{Capabilities, ValidationFlags, Validator};

    fn every_kernel() -> impl Iterator<Item = (Kernel, Precision)> {
        [Precision::F32, Precision::F64]
            .into_iter()
            .flat_map(|of| Kernel::all(of).into_iter().map(move |own| (own, of)))
    }

    /// Only Vulkan has f64.
    #[test]
    fn every_shader_is_valid_and_translates_without_a_device() {
        for (kernel, precision) in every_kernel() {
            let source = kernel.source(precision);
            let module =
                naga::front::wgsl::parse_str(&source).unwrap_or_else(|e| panic!("{}", e.emit_to_string(&source)));
            let capabilities = if precision == Precision::F32 { Capabilities::empty() } else { Capabilities::FLOAT64 };
            let info = Validator::new(ValidationFlags::all(), capabilities).validate(&module);
            let info = info.unwrap_or_else(|error| panic!("{kernel:?}: {}", error.emit_to_string(&source)));
            let is_storage =
                |(_, global): &(_, &naga::GlobalVariable)| matches!(global.space, naga::AddressSpace::Storage { .. });
            assert!(
                module.global_variables.iter().filter(is_storage).count() <= 8,
                "{kernel:?} is over WebGPU's limit"
            );
            let spirv = spv::write_vec(&module, &info, &Default::default(), None).unwrap();
            assert_eq!(spirv[0], 0x0723_0203, "{kernel:?}");
            if precision == Precision::F64 {
                continue;
            }

            let options = msl::Options { lang_version: (2, 1), ..Default::default() };
            let (metal, _) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
            let mut direct = String::new();
            hlsl::Writer::new(&mut direct, &Default::default(), &Default::default())
                .write(&module, &info, None)
                .unwrap();
            assert!(metal.contains("kernel void") && direct.contains("[numthreads(64, 1, 1)]"), "{kernel:?}");
        }
    }

    #[test]
    fn every_shader_file_is_part_of_a_kernel() {
        let sources: String = every_kernel().map(|(kernel, precision)| kernel.source(precision)).collect();
        for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders")).unwrap() {
            let path = file.unwrap().path();
            assert!(sources.contains(&std::fs::read_to_string(&path).unwrap()), "{path:?} is unused");
        }
    }
}
