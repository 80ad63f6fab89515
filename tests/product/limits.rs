//! Limits of memory and of iterations.

use crate::*;

#[cfg(target_os = "linux")]
fn under_ulimit(limit: &str, arguments: &str) -> (Option<i32>, String) {
    let (folder, program) = (tempfile::tempdir().unwrap(), env!("CARGO_BIN_EXE_slipflow"));
    let script = format!("ulimit {limit} && exec \"$0\" {arguments} --device cpu --threads 2");
    let output = std::process::Command::new("sh").args(["-c", &script, program]).current_dir(&folder).output().unwrap();
    (output.status.code(), String::from_utf8_lossy(&output.stderr).into())
}

#[test]
#[cfg(target_os = "linux")]
fn a_run_that_cannot_fit_under_ulimit_is_refused_and_one_that_can_is_not() {
    for (limit, words) in [("-v 400000", "`ulimit -v`"), ("-d 400000", "`ulimit -d`")] {
        for command in ["check", "run"] {
            let (status, message) = under_ulimit(limit, &format!("{command} ball --set mesh.cells=64"));
            assert!(
                status == Some(4) && message.contains("memory") && message.contains(words),
                "{status:?}: {message}"
            );
        }
        assert_eq!(under_ulimit(limit, "run ball --set mesh.cells=12 --quiet"), (Some(0), String::new()));
    }
}

#[test]
fn a_huge_number_of_iterations_means_no_limit() {
    let changes = [INERTIA, "mesh.cells=4", "solver={method='gmres', max_iterations=1e30}"];
    assert_eq!(solve("ball", &changes).solver.iterations, solve("ball", &changes[..2]).solver.iterations);
}

#[test]
fn a_failed_step_names_its_cause() {
    let changes = ["solver={method='gmres', max_iterations=1}"];
    let message = try_on(DeviceKind::Cpu, "sudden-start", &changes).unwrap_err().to_string();
    assert_mentions(&message, &["in step 1", "ran out of iterations", "`solver.max_iterations`"]);
    assert!(!message.contains("time.step"), "{message}");
}
