"""A simulated day's work with every sort of control, round and run that the misclosures know."""

from .simulation import Survey, network_of, sight

RING = ["P0", "P1", "P2", "P3", "P7", "P11", "P15", "P14", "P13", "P12", "P8", "P4", "P0"]


def both_ways(route):
    legs = list(zip(route, route[1:]))
    return [way for leg in legs for way in (leg, leg[::-1])]


def rounds(survey, sights, error, count=2):
    """A set for each face of each round. Directions are as read in the first face, zenith angles in their own."""
    rows = []
    for station in dict.fromkeys(a for a, _ in sights):
        for number in range(count):
            for row in survey.total_station([one for one in sights if one[0] == station], error):
                turned = row["type"] == "zenith" and number % 2
                rows.append(row | {"set_id": str(number), "value": 360 - row["value"] if turned else row["value"]})
    return rows


def levelled(survey, legs, error=0.0, **more):
    def rise(a, b):
        return survey.height[b] - survey.height[a] + survey.noise(error) / 1000

    return [sight("height_difference", a, b, rise(a, b), sd=error or 1.0, **more) for a, b in legs]


def weighted(survey, points, names, sd, error=1.0, plan=True, height=True):
    """Puts the named points at their true places, with errors of `sd` millimetres."""
    for row in points:
        if row["id"] in names and plan:
            east = survey.beside(row["id"], 90, survey.noise(sd * error) / 1000)
            north = survey.beside(row["id"], 0, survey.noise(sd * error) / 1000)
            row |= {"x": east[0], "y": north[1], "prior_xy": sd}
        if row["id"] in names and height:
            row |= {"z": survey.height[row["id"]] + survey.noise(sd * error) / 1000, "prior_z": sd}
    return points


def field_day(centre, error, seed=1):
    """Points and observations. P0, P1 and P15 are weighted, P3 only in plan and P12 only in height."""
    survey = Survey(4, 4, 200, centre, seed).raise_to(300, 15)
    survey.geoid = dict.fromkeys(survey.names, 45.0 * bool(centre))
    points = weighted(survey, survey.points([], 0.3), ["P0", "P1", "P15"], 6, error)
    weighted(survey, points, ["P3"], 6, error, height=False)
    weighted(survey, points, ["P12"], 6, error, plan=False)
    points = [row for row in points if row["id"] in (*RING, "P5")]
    sights = [*both_ways(RING), *both_ways(["P1", "P5", "P4", "P1"]), *both_ways(["P5", "P0"]), ("P0", "P15")]
    rows = rounds(survey, sights, error, 3)
    rows.append(sight("azimuth", "P8", "P12", survey.line("P8", "P12")[0] + survey.noise(2 * error) / 3600, sd=2))
    rows += levelled(survey, both_ways(RING[:7]) + list(zip(RING[6:], RING[7:])), error)
    rows += survey.baselines([("P0", "P15"), ("P15", "P3"), ("P3", "P0"), ("P0", "P12"), ("P15", "P14")], error)
    rows += survey.baselines([("P15", "P0")], error)
    rows.append(sight("height", "P0", None, survey.height["P0"] + survey.noise(4 * error) / 1000, sd=4))
    return points, rows


def field_day_network(centre, error, seed=1):
    return network_of(*field_day(centre, error, seed), bool(centre))
