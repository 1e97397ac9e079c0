//! The `macrobayes` command.

fn main() -> std::process::ExitCode {
    macrobayes_cli::main(std::env::args_os().collect()).into()
}
