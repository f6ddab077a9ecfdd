ARG BASE_IMAGE=node:24-bookworm-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY scripts/build.mjs scripts/libraries.mjs scripts/
COPY docs/rules.md docs/
COPY src src
RUN npm run build

# The bundle holds the libraries, so no node_modules comes along. dist/sbom.cdx.json lists them for scanners.
FROM ${BASE_IMAGE}
WORKDIR /app
COPY LICENSE package.json ./
COPY --from=build /app/dist dist
ENV NODE_ENV=production
USER 65532:65532
EXPOSE 10250 9090
ENTRYPOINT ["node", "/app/dist/podgate.js"]
CMD ["--help"]
