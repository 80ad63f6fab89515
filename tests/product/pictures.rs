//! `solution.png`.

use crate::*;
use colorous::{Gradient, PLASMA, VIRIDIS};
use std::collections::HashMap;

/// Rows of colours.
pub fn picture(name: &str, changes: &[&str]) -> Vec<Vec<[u8; 3]>> {
    let (folder, case) = (tempfile::tempdir().unwrap(), Case::load(case_path(name), changes).unwrap());
    slipflow::solve(&case, &Options::on(DeviceKind::Cpu)).unwrap().write(&folder).unwrap();
    pixels(folder.path())
}

pub fn pixels(folder: &std::path::Path) -> Vec<Vec<[u8; 3]>> {
    let file = std::io::Cursor::new(std::fs::read(folder.join("solution.png")).unwrap());
    let mut reader = png::Decoder::new(file).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut bytes).unwrap().width as usize;
    bytes.as_chunks().0.chunks(width).map(Vec::from).collect()
}

/// The places, from 0 to 1, that some colours have on a colour map. Other colours are left out.
fn shades(colours: impl Iterator<Item = [u8; 3]>, map: Gradient) -> Vec<f64> {
    let places: HashMap<_, _> = (0..256).map(|k| (map.eval_rational(k, 256).into_array(), k as f64 / 255.0)).collect();
    colours.filter_map(|colour| places.get(&colour).copied()).collect()
}

#[test]
fn the_colours_are_poiseuille_s_speed_and_pressure() {
    let rows = picture("slit", &[]);
    // Left of the colour bar, and whatever the streamlines cover.
    let speeds = rows.iter().map(|row| shades(row[100..500].iter().copied(), VIRIDIS));
    let height = rows.iter().filter(|row| !shades(row[1100..1180].iter().copied(), PLASMA).is_empty()).count();
    let top = speeds.clone().position(|row| !row.is_empty()).unwrap();
    assert!(height > 300 && speeds.clone().filter(|row| row.is_empty()).count() > rows.len() - height + 10);
    for (row, found) in speeds.skip(top).take(height).enumerate() {
        let y = 1.0 - 2.0 * (row as f64 + 0.5) / height as f64;
        assert!(found.iter().all(|shade| (shade - (1.0 - y * y)).abs() < 0.02), "at y = {y}: {found:?}");
    }
    let pressures = shades(rows[top + height / 2].iter().copied(), PLASMA);
    assert_near(&[0, 125, 250, 499].map(|column| pressures[column]), &[1.0, 0.75, 0.5, 0.0], 0.02);
}

#[test]
fn a_curved_domain_is_filled_without_holes() {
    for element in ELEMENTS {
        let rows = picture("ball", &["mesh.cells=6", "output.cut=x + y + z = 0.2", element]);
        for row in &rows {
            let filled: Vec<usize> = (800..1300).filter(|&x| row[x][0] != row[x][2]).collect();
            let span = filled.first().zip(filled.last()).map_or(&[][..], |(&first, &last)| &row[first..last]);
            assert!(!span.contains(&[255; 3]), "{element}");
        }
        assert!(shades(rows.concat().into_iter(), PLASMA).len() > 170_000, "{element}");
    }
}

#[test]
fn the_cut_moves_and_a_wrong_one_is_refused() {
    let [usual, middle, moved] =
        ["title=a", "output.cut=z = 0.5", "output.cut=y = 0.5"].map(|cut| picture("slit", &["title=a", cut]));
    assert!(usual == middle && usual != moved);
    let on_wall = shades(picture("slit", &["output.cut=y = 1"]).concat().into_iter(), VIRIDIS);
    assert!(on_wall.iter().filter(|&&shade| shade > 0.0).count() < on_wall.len() / 20, "only the colour bar");
    for (cut, words) in [("z = 5", "misses"), ("x*y = 1", "no fixed plane")] {
        assert_mentions(&complaint("slit", &[&format!("output.cut='{cut}'")]), &["output.cut", words]);
    }
}

#[test]
fn a_fluid_at_rest_and_an_odd_title_have_a_picture_too() {
    let rows = picture("couette", &["mesh.cells=[2, 12]", "boundary.inner.velocity=[0, 0]", r#"title="流\n\u0000🌊""#]);
    assert!(shades(rows.concat().into_iter(), VIRIDIS).iter().filter(|&&shade| shade == 0.0).count() > 100_000);
}

/// Those with a colour in the second of two panels, one above the other.
pub fn streamline_pixels(rows: &[Vec<[u8; 3]>]) -> usize {
    rows[rows.len() / 2 + 22..]
        .iter()
        .flat_map(|row| &row[..row.len() - 124])
        .filter(|[red, green, blue]| red != green || green != blue)
        .count()
}

#[test]
fn a_window_shows_its_part_of_the_flow() {
    let rows = picture("slit", &["output.window=[[0, 0.5, 0], [0.5, 1, 1]]"]);
    // From the top down, the speed is 1 − y², up to 0.75.
    let speeds = Vec::from_iter(
        rows.iter().map(|row| shades(row[100..580].iter().copied(), VIRIDIS)).filter(|row| !row.is_empty()),
    );
    assert_near(&[speeds[speeds.len() / 2][0]], &[(1.0 - 0.75 * 0.75) / 0.75], 0.05);
    for (window, words) in [("[[5, 0, 0], [6, 1, 1]]", "misses the fluid"), ("[[1, 0, 0], [0, 1, 1]]", "lowest corner")]
    {
        assert_mentions(&complaint("slit", &[&format!("output.window={window}")]), &["output.window", words]);
    }
}

#[test]
fn a_winding_vessel_is_shown_in_space_and_a_straight_one_on_a_plane() {
    let helix = "mesh.map=['x', 'y + 2*cos(x)', 'z + 2*sin(x)']";
    let pipe = ["mesh={shape='pipe', radius=0.4, length=9, cells=[4, 24]}", "fluid={viscosity=1}", "exact=unset"];
    let ends =
        "boundary={inlet={type='pressure', pressure=1}, outlet={type='pressure', pressure=0}, wall={type='no-slip'}}";
    for (shape, view) in [(helix, "output.view=3d"), ("mesh.scale=1", "output.view=cut")] {
        let changes = [&pipe[..], &[ends, shape]].concat();
        assert!(picture("slit", &changes) == picture("slit", &[&changes[..], &[view]].concat()), "{view}");
    }
    assert!(streamline_pixels(&picture("slit", &["output.view=3d"])) > 10_000);
}

#[test]
fn a_small_body_is_zoomed_in_on() {
    let wide = ["mesh.radii=[1, 50]"];
    let [usual, zoomed, whole] = ["title=a", "output.window=[[-5, -5], [5, 5]]", "output.view=cut"]
        .map(|change| picture("couette", &[&wide[..], &["title=a", change]].concat()).split_off(44));
    assert!(usual == zoomed && usual != whole);
}
