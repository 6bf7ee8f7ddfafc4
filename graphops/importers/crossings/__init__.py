"""`import crossings`: Transport Canada's Grade Crossings Inventory as a `crossing-invest` instance."""

from dataclasses import dataclass

from graphops.importers.crossings.inventory import HISTORY_YEARS, CrossingInventory, PublicCrossing
from graphops.importers.crossings.upgrades import UpgradeOffer, blank_offers
from graphops.importers.folder import yaml_text
from graphops.io.files.csv_writer import csv_text

UPGRADES = "upgrades.csv"


@dataclass(frozen=True)
class CrossingsImport:
    """An inventory, with the upgrades and the budget if they were given."""

    inventory: CrossingInventory
    offers: list[UpgradeOffer] | None
    budget: float | None

    def folder(self) -> dict[str, str]:
        """The files of the instance, by name."""
        inventory = self.inventory
        heading = [
            f"Public level crossings, from Transport Canada's Grade Crossings Inventory: {inventory.name}",
            *inventory.tally(),
        ]
        entries = [
            ("kind", "crossing-invest", ""),
            ("name", "Public level crossings of Canada", ""),
            ("budget", self.budget or 0, "The most that may be spent, in the unit of the upgrades' costs."),
            ("years", HISTORY_YEARS, "The period over which the plan's collisions are counted."),
            ("crossings", "crossings.csv", "Speeds are in km/h."),
            (
                "history",
                {"years": HISTORY_YEARS},
                "The inventory counts collisions over five years. The terms are chosen by AIC. To\n"
                "choose your own, add terms: [installed, log1p(trains_per_day), log1p(vehicles_per_day)].",
            ),
            ("upgrades", UPGRADES, "Effectiveness is the share of collisions that an upgrade removes."),
            ("# collision_cost", "AMOUNT", "For benefit–cost ratios, give what one collision costs:"),
            ("# discount_rate", "RATE", ""),
        ]
        offers = blank_offers(inventory.systems) if self.offers is None else self.offers
        return {
            "instance.yaml": yaml_text("\n".join(heading), entries),
            "crossings.csv": csv_text(PublicCrossing._fields, inventory.kept),
            UPGRADES: csv_text(("from", "to", "cost", "effectiveness"), offers),
            "left_out.csv": csv_text(("line", "id", "reason"), inventory.left_out),
        }
