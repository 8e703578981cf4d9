# docker build -t triskel .
# docker run -p 7878:7878 -p 7687:7687 -v triskel:/data -e TRISKEL_PASSWORD=secret triskel

FROM node:20-bookworm-slim AS node

FROM rust:1.95-bookworm AS build
# Node bundles the console.
COPY --from=node /usr/local /opt/node
ENV PATH=/opt/node/bin:$PATH TRISKEL_CONSOLE=bundle
WORKDIR /source
COPY . .
RUN cargo build --locked --release -p triskel

FROM debian:bookworm-slim
RUN useradd --system --uid 10001 triskel && install -d -o triskel /data
COPY --from=build /source/target/release/triskel /usr/local/bin/
USER triskel
WORKDIR /data
VOLUME /data
EXPOSE 7878 7687
ENTRYPOINT ["triskel"]
# On these addresses it starts only with TRISKEL_PASSWORD, --read-only, --public-read or --open-to-all.
CMD ["serve", "graph.db", "--bind", "0.0.0.0:7878", "--bolt", "0.0.0.0:7687"]
