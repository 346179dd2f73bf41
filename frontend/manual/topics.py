"""Where in the manual the Help button of each page leads."""

_BY_KIND = {
    "estimate": "getting-started#read-the-result",
    "compare": "methods/formulations#comparing-methods",
    "observability": "observability",
    "diagnose": "diagnosis",
    "placement": "placement",
    "tracking": "tracking",
    "divergence": "simulation-studies#divergence",
    "line-stress": "simulation-studies#line-stress",
    "monte-carlo": "simulation-studies#monte-carlo",
    "pmu-benefit": "simulation-studies#pmu-benefit",
    "power-flow": "studies#power-flow-power-flow",
}

_ROUTES = {
    "getting-started": "home studies",
    "getting-started#the-gallery": "gallery",
    "network-files": "networks network upload-network",
    "measurement-files": "upload-measurements measurement-set",
    "measurement-files#tag-maps": "tag-maps",
    "studies#meter-plan": "simulate-measurements",
    "what-if": "study-what-if network-what-if",
    "what-if#two-studies-side-by-side": "choose-studies study-differences",
    "teams": "teams",
    "teams#roles": "team",
    "teams#versions": "network-history network-changes"
    " measurement-set-history measurement-set-changes",
    "teams#copying-and-moving": "transfer-case",
    "teams#deleting": "bin",
    "teams#another-server": "import-case",
    "api#tokens": "account",
}
BY_ROUTE = {route: topic for topic, routes in _ROUTES.items() for route in routes.split()}


def of_kind(kind: str) -> str:
    return _BY_KIND.get(kind, "studies")
