fn main() -> std::process::ExitCode {
    esojit::command_line_main()
}
