//! Runs the binary on the shipped data.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use macrobayes_testing::Value;

pub(crate) const US: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../data/samples/us_quarterly.csv");

/// A new folder that commands run in.
pub(crate) struct Desk(pub(crate) PathBuf);

impl Desk {
    pub(crate) fn new(name: &str) -> Self {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("runs").join(name);
        _ = fs::remove_dir_all(&folder);
        fs::create_dir_all(&folder).unwrap();
        fs::copy(US, folder.join("us.csv")).unwrap();
        Self(folder)
    }

    pub(crate) fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_macrobayes"));
        command.args(line.split(' ')).current_dir(&self.0);
        command
    }

    /// Checks the status, and returns the output, or the errors of a failure.
    pub(crate) fn expect(&self, status: i32, line: &str) -> String {
        let output = self.command(line).output().unwrap();
        let [out, errors] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(status), "{line}: {errors}");
        if status == 0 { out } else { errors }
    }

    pub(crate) fn json(&self, line: &str) -> Value {
        self.expect(0, &format!("{line} --json")).parse().unwrap()
    }

    pub(crate) fn init(&self, spec: &str, arguments: &str, change: (&str, &str)) {
        fs::write(
            self.0.join(spec),
            self.expect(0, &format!("init {arguments} --data us.csv")).replace(change.0, change.1),
        )
        .unwrap();
    }

    pub(crate) fn read(&self, file: &str) -> Option<Vec<u8>> {
        fs::read(self.0.join(file)).ok()
    }
}
