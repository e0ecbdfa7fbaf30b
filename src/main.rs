#[tokio::main]
async fn main() {
    // Exiting here does not wait for blocking work, which is safe to cut off at any moment.
    std::process::exit(spoolgate::run().await)
}
