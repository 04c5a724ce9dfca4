//! The real ParaView reads what a run wrote. These need `pvpython` and `xvfb-run`:
//! `cargo test --test paraview -- --ignored`.

mod common;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use common::solve::{largest_difference, one_state};
use common::{Run, case_file, dataset, expect_status, snapshots};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[derive(serde::Deserialize)]
struct Frame {
    time: f64,
    /// The length or the area of the mesh, as ParaView integrates it.
    extent: f64,
    points: Vec<[f64; 3]>,
    fields: BTreeMap<String, Vec<f32>>,
}

/// ParaView can hang in a way that only SIGKILL ends.
fn with_time_limit(words: &[&str]) -> Command {
    let mut command = Command::new("timeout");
    command.args(["-s", "KILL", "600"]).args(words).current_dir(ROOT);
    command
}

/// Moves the run's folder, and checks each reader's times, points and fields.
fn check(run: &Run, times: &[f64], names: &[&str], point: impl Fn(usize) -> [f64; 3]) -> Vec<Vec<Frame>> {
    let elsewhere = tempfile::tempdir().unwrap();
    let (moved, dump) = (elsewhere.path().join("moved here"), elsewhere.path().join("dump.json"));
    fs::rename(run.path(), &moved).unwrap();
    let mut command = with_time_limit(&["pvpython", "tests/data/paraview_dump.py"]);
    expect_status(command.arg(moved.join("solution.xmf")).arg(&dump), 0);
    let readers: Vec<Vec<Frame>> = serde_json::from_slice(&fs::read(dump).unwrap()).unwrap();
    assert_eq!(readers.len(), 3);
    for frames in &readers {
        assert_eq!(frames.iter().map(|frame| frame.time).collect::<Vec<_>>(), times);
        for (frame, snapshot) in frames.iter().zip(snapshots(&moved)) {
            assert_eq!(frame.fields.keys().collect::<Vec<_>>(), names);
            for (name, values) in &frame.fields {
                assert!(*values == dataset::<f32>(&snapshot, &format!("fields/{name}")), "{name}");
            }
            assert_eq!(frame.points.len(), frame.fields["troubled"].len());
            for (index, found) in frame.points.iter().enumerate() {
                assert!(found.iter().zip(point(index)).all(|(a, b)| (a - b).abs() < 1e-12), "{found:?}");
            }
        }
    }
    readers
}

#[test]
#[ignore = "needs ParaView"]
fn paraview_reads_a_2d_run_that_was_moved() {
    let run = Run::new(3, &format!("{ROOT}/tests/data/ramp.toml"), &[]);
    let names =
        ["density", "detail_alpha", "detail_beta", "detail_gamma", "pressure", "troubled", "velocity"];
    let point = |at: usize| [1.0 + 0.4 * ((at % 21) as f64 + 0.5) / 3.0, -1.95 + 0.1 * (at / 21) as f64, 0.0];
    for frames in check(&run, &[0.0, 0.1, 0.2, 0.25], &names, point) {
        for ([x, y, _], &pressure) in frames[0].points.iter().zip(&frames[0].fields["pressure"]) {
            assert!((f64::from(pressure) - (3.0 + x * y / 10.0)).abs() < 1e-6);
        }
    }
}

#[test]
#[ignore = "needs ParaView"]
fn paraview_reads_a_1d_run_that_was_moved() {
    let run = Run::new(2, "sod", &["grid.cells=10"]);
    let names = ["density", "detail_beta", "pressure", "troubled", "velocity"];
    check(&run, &[0.0, 2.0], &names, |at| [-4.75 + 0.5 * at as f64, 0.0, 0.0]);
}

#[test]
#[ignore = "needs ParaView"]
fn paraview_reads_a_body_and_tracers() {
    let parts =
        ["solid=[{where='x>4'}]", "equations.tracers=['He-4','dye_2']", "states.left.He-4=1", "exact={}"];
    let run = Run::new(2, "sod", &[&parts[..], &["grid.cells=10"]].concat());
    let names = ["He-4", "density", "detail_beta", "dye_2", "pressure", "solid", "troubled", "velocity"];
    for frames in check(&run, &[0.0, 2.0], &names, |at| [-4.75 + 0.5 * at as f64, 0.0, 0.0]) {
        assert_eq!(["He-4", "solid"].map(|name| frames[0].fields[name].iter().sum::<f32>()), [10.0, 2.0]);
    }
}

#[test]
#[ignore = "needs ParaView"]
fn paraview_reads_adaptive_runs_whose_meshes_change() {
    for (case, cells, extent) in
        [("double-mach-sharp", "grid.cells=[96,24]", 4.0), ("toro-1", "grid.cells=256", 1.0)]
    {
        let run = Run::new(3, case, &[cells, "grid.adapt=true", "time.end=0.04", "output.every=0.02"]);
        let (dump, mut command) =
            (run.path().join("dump.json"), with_time_limit(&["pvpython", "tests/data/paraview_dump.py"]));
        expect_status(command.arg(run.path().join("solution.xmf")).arg(&dump), 0);
        let readers: Vec<Vec<Frame>> = serde_json::from_slice(&fs::read(dump).unwrap()).unwrap();
        assert_eq!(readers.len(), 3);
        for frames in readers {
            assert!(
                frames.len() == 3
                    && frames[0].points.len() != frames[2].points.len()
                    && frames[2].time == 0.04
            );
            for (frame, snapshot) in frames.iter().zip(snapshots(run.path())) {
                let nodes: Vec<_> = frame.points.iter().flat_map(|point| [point[0], point[1]]).collect();
                assert!(largest_difference(&nodes, &dataset(&snapshot, "mesh/nodes")) < 1e-6);
                assert!(
                    frame.fields.contains_key("level") && (frame.extent - extent).abs() < 1e-5,
                    "{case}: {}",
                    frame.extent
                );
                for (name, values) in &frame.fields {
                    assert!(*values == dataset::<f32>(&snapshot, &format!("fields/{name}")), "{name}");
                }
            }
        }
    }
}

#[test]
#[ignore = "needs ParaView"]
fn the_contours_on_both_sides_of_a_round_shell_are_closed() {
    let case = case_file(&one_state(&[64, 64], "density = 1, pressure = 1e-3", "wall", 0.06));
    let settings = ["grid.adapt=true", "deposit={at=[0.5,0.5],energy=1,radius=0.05}"];
    let run = Run::new(3, case.path().to_str().unwrap(), &settings);
    let mut command = with_time_limit(&["pvpython", "tests/data/paraview_contour.py"]);
    let text = expect_status(command.arg(run.path().join("solution.xmf")).arg("2"), 0);
    assert_eq!(text.matches("2 pieces, 0 loose ends").count(), 2, "{text}");
}

#[test]
#[ignore = "needs ParaView"]
fn the_script_renders_a_different_frame_for_each_snapshot() {
    // A display of its own for each, since the one before may still be closing.
    for (case, cells, display) in
        [("double-mach", "grid.cells=[32,8]", "100"), ("sod", "grid.cells=32", "200")]
    {
        let run = Run::new(1, case, &[cells, "time.end=0.2", "output.every=0.1"]);
        // ParaView connects several times, and a server that resets in between refuses it.
        let mut command = with_time_limit(&["xvfb-run", "-n", display, "-a", "-s", "-noreset"]);
        command.args(["pvpython", "scripts/render-frames"]);
        expect_status(command.arg(run.path()).args(["--width", "400"]), 0);
        let frames =
            [0, 1, 2].map(|index| pixels(&run.path().join(format!("frames/density_{index:04}.png"))));
        // Below the time's label.
        let flow = frames.each_ref().map(|pixels| &pixels[pixels.len() / 4..]);
        assert!(flow[0] != flow[1] && flow[1] != flow[2], "{case}");
    }
}

#[test]
#[ignore = "needs ParaView's Python, with h5py"]
fn the_manuals_h5py_example_gives_the_cell_means() {
    let page = include_str!("../docs/snapshot-format.md");
    let example = page.split("```python").nth(1).unwrap().split("```").next().unwrap();
    let run = Run::new(1, "double-mach", &["grid.cells=[12,4]", "scheme.degree=2", "time.max_steps=3"]);
    let script = run.path().join("example.py");
    let example = example.replace("out/double-mach", run.path().to_str().unwrap());
    fs::write(&script, example + "print('mass', 4 * means.mean())").unwrap();
    let text = expect_status(with_time_limit(&["pvpython"]).arg(script), 0);
    let mass: f64 = text.lines().find_map(|line| line.strip_prefix("mass ")).unwrap().parse().unwrap();
    let history = run.text("history.csv");
    let expected: f64 = history.lines().last().unwrap().split(',').nth(4).unwrap().parse().unwrap();
    assert!((mass - expected).abs() < 1e-12, "{mass} for {expected}");
}

/// VisIt itself is not run. Its reader takes the origin and the spacing as x, y, z.
#[test]
fn the_manuals_command_for_visit_puts_x_first_and_changes_nothing_else() {
    let section = include_str!("../docs/output.md").split("## VisIt").nth(1).unwrap();
    let command = section.split("```sh").nth(1).unwrap().split("```").next().unwrap();
    let run = Run::new(1, &format!("{ROOT}/tests/data/ramp.toml"), &["time.max_steps=1"]);
    expect_status(Command::new("sh").args(["-ec", command]).current_dir(run.path()), 0);
    let (original, copy) = (run.text("solution.xmf"), run.text("visit.xmf"));
    let changed: Vec<_> = copy.lines().zip(original.lines()).filter(|(new, old)| new != old).collect();
    assert_eq!((changed.len(), copy.len()), (2, original.len()));
    for (line, _) in changed {
        let origin = line.split(['>', '<']).nth(2).unwrap().split(' ').map(|it| it.parse::<f64>().unwrap());
        assert!(origin.zip([1.0 + 0.2 / 3.0, -1.95, 0.0]).all(|(a, b)| (a - b).abs() < 1e-12), "{line}");
    }
}

fn pixels(path: &Path) -> Vec<u8> {
    let mut reader = png::Decoder::new(std::io::Cursor::new(fs::read(path).unwrap())).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    assert_eq!(reader.next_frame(&mut pixels).unwrap().width, 400);
    pixels
}

#[test]
#[ignore = "needs ParaView"]
fn paraview_clips_a_body_along_its_outline() {
    let script = "import sys; from paraview.simple import *; \
        gas = Clip(XDMFReader(FileNames=[sys.argv[1]]), ClipType='Scalar', Scalars=['POINTS', 'solid'], Value=0.5); \
        gas.UpdatePipeline(); points = servermanager.Fetch(MergeBlocks(gas)).GetPoints(); \
        print('radii', sorted(abs(complex(*points.GetPoint(n)[:2])) for n in range(points.GetNumberOfPoints()))[:200:199])";
    for adapts in ["grid.adapt=false", "grid.adapt=true"] {
        let run = Run::new(2, "cylinder", &["grid.cells=[64,128]", "time.max_steps=1", adapts]);
        std::fs::write(run.path().join("clip.py"), script).unwrap();
        let files = ["clip.py", "solution.xmf"].map(|name| run.path().join(name));
        let printed = expect_status(with_time_limit(&["pvpython"]).args(files), 0);
        let radii = printed.lines().find_map(|line| line.strip_prefix("radii ")).unwrap();
        // The 200 innermost points lie on the circle to a fifth of the distance between two points of the fields.
        let radii: [f64; 2] = serde_json::from_str(radii).unwrap();
        assert!(radii.iter().all(|radius| (radius - 1.0).abs() < 0.2 / 32.0), "{adapts}: {radii:?}");
    }
}
