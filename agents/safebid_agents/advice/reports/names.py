"""Telling subcampaigns apart, and naming them."""

import pandas as pd

from safebid_agents.advice.reports.columns import PARTS, naming_role
from safebid_gym import SafeBidError, limits


def named(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows with one `subcampaign` column in place of their parts, and the parts indexed by that name.

    A keyword that occurs twice gets, in brackets, as much of its match type, ad group and so on as sets it apart.
    """
    roles = [role for role in PARTS if role in rows]
    parts, first = rows[roles].drop_duplicates(), naming_role(roles)
    limits.check_limit("subcampaigns", len(parts), limits.MAX_SUBCAMPAIGNS)
    names = parts[first].tolist()
    for name, positions in parts.groupby(first).indices.items():
        if len(positions) > 1:
            alike, used = parts.iloc[positions], [first]
            for role in roles:
                if role != first and len(alike.drop_duplicates([*used, role])) > len(alike.drop_duplicates(used)):
                    used.append(role)
            for position, values in zip(positions, alike[used[1:]].to_numpy(), strict=True):
                names[position] = f"{name} ({', '.join(values)})"
    parts.index = pd.Index(names)
    if parts.index.has_duplicates:
        raise SafeBidError(
            f"two subcampaigns would both be called {parts.index[parts.index.duplicated()][0]!r}; rename one"
        )
    which = rows.groupby(roles, sort=False).ngroup().to_numpy()
    return rows.drop(columns=roles).assign(subcampaign=parts.index[which]), parts
