"""A calibration certificate as XML, in PTB's Digital Calibration Certificate 3.3.0. Its numbers are those printed."""

import math
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from thermobench.core.report.certificates.certificate import Certificate, Measurement
from thermobench.core.report.certificates.conformity_section import judged, rule_of, worst
from thermobench.core.report.certificates.content import amendment, circumstances, overall_verdict, standards_used
from thermobench.core.report.certificates.stating import Judged, StatedLine, specification_for, state_all
from thermobench.core.report.pdf import without_controls
from thermobench.core.results.conformity import Verdict
from thermobench.core.results.job import Address
from thermobench.core.version import VERSION

_ROOT = {"xmlns:dcc": "https://ptb.de/dcc", "xmlns:si": "https://ptb.de/si", "schemaVersion": "3.3.0"}
_UNITS = {"°C": r"\degreecelsius", "K": r"\kelvin", "ohm": r"\ohm", "mV": r"\milli\volt", "µV": r"\micro\volt"}
_ROLES = {"reference": "basic_referenceValue", "reading": "basic_measuredValue", "correction": "basic_measurementError"}
_VERDICTS = dict(zip(Verdict, ("pass", "conditionalPass", "conditionalFail", "fail"), strict=True))


def digital_certificate(certificate: Certificate, number: str) -> str:
    root = Element("dcc:digitalCalibrationCertificate", _ROOT)
    writer = _Writer(certificate)
    writer.administrative_data(_add(root, "administrativeData"), number)
    writer.measurement_result(_add(root, "measurementResults/measurementResult"))
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, encoding="unicode")}\n'


def _add(parent: Element, path: str, text: object = None, ref_type: str = "") -> Element:
    """New elements, one within the other. The last gets the text and the type."""
    for tag in path.split("/"):
        parent = SubElement(parent, tag if ":" in tag else f"dcc:{tag}")
    if text is not None:
        parent.text = without_controls(str(text)).strip()
    if ref_type:
        parent.set("refType", ref_type)
    return parent


def _add_stated(parent: Element, **texts: object) -> None:
    """The schema takes no empty text."""
    for tag, text in texts.items():
        if text and without_controls(str(text)).strip():
            _add(parent, tag, text)


class _Writer:
    def __init__(self, certificate: Certificate) -> None:
        self._certificate, self._laboratory = certificate, certificate.laboratory
        self._say, self._report = certificate.laboratory.phrases, certificate.job.study.report

    def _words(self, parent: Element, path: str, text: str) -> None:
        content = _add(parent, f"{path}/content", without_controls(text).strip() or self._say("not_stated"))
        content.set("lang", self._laboratory.language)

    def administrative_data(self, parent: Element, number: str) -> None:
        laboratory, customer = self._laboratory, self._report.customer
        software = _add(parent, "dccSoftware/software")
        self._words(software, "name", "Thermobench")
        _add(software, "release", VERSION)
        self._core_data(_add(parent, "coreData"), number)
        self._item(_add(parent, "items/item"))
        contact = _add(parent, "calibrationLaboratory/contact")
        self._contact(contact, laboratory.name, laboratory.address, laboratory.email, laboratory.phone)
        person = _add(parent, "respPersons/respPerson")
        self._words(person, "person/name", self._certificate.by)
        _add(person, "mainSigner", "true")
        self._contact(_add(parent, "customer"), customer.name, customer, customer.email)
        self._statements(_add(parent, "statements"))

    def _core_data(self, parent: Element, number: str) -> None:
        certificate, language = self._certificate, self._laboratory.language
        days = [day for each in certificate.measurements for day in each.job.days or ()] or [certificate.issued]
        _add(parent, "countryCodeISO3166_1", self._laboratory.address.country or "ZZ")  # only a sample lacks one
        _add_stated(parent, usedLangCodeISO639_1=language, mandatoryLangCodeISO639_1=language, uniqueIdentifier=number)
        if self._report.order:
            self._identification(parent, "customer", self._report.order, "order")
        _add_stated(parent, receiptDate=self._report.received, beginPerformanceDate=min(days))
        place = "other" if self._report.location else "laboratory"
        _add_stated(parent, endPerformanceDate=max(days), performanceLocation=place, issueDate=certificate.issued)
        if amended := certificate.amended:
            change = _add(parent, "reportAmendedSubstituted")
            _add_stated(change, typeOfChange="substituted", replacedUniqueIdentifier=amended.number)
            previous = _add(parent, "previousReport")
            self._words(previous, "referral", amendment(certificate))
            _add_stated(previous, referralID=amended.number, procedure="SHA256", value=amended.sha256)

    def _identification(self, parent: Element, issuer: str, value: str, phrase: str) -> None:
        identification = _add(parent, "identifications/identification")
        _add_stated(identification, issuer=issuer, value=without_controls(value).strip() or self._say("not_stated"))
        self._words(identification, "name", self._say(phrase))

    def _item(self, parent: Element) -> None:
        item = self._certificate.item
        self._words(parent, "name", item.description)
        if item.manufacturer:
            self._words(parent, "manufacturer/name", item.manufacturer)
        _add_stated(parent, model=item.model)
        self._identification(parent, "other", item.serial, "serial")

    def _contact(self, parent: Element, name: str, address: Address, email: str, phone: str = "") -> None:
        self._words(parent, "name", name)
        _add_stated(parent, eMail=email, phone=phone)
        location = _add(parent, "location")
        _add_stated(location, city=address.city, countryCode=address.country, postCode=address.post_code)
        _add_stated(location, street=address.street)
        if not len(location):
            self._words(location, "further", "")

    def _statements(self, parent: Element) -> None:
        certificate, say = self._certificate, self._say
        texts = [
            say("simulated") if certificate.simulated else "",
            say("only_the_item"),
            self._laboratory.accreditation,
        ]
        texts += [
            self._laboratory.traceability,
            self._report.location and f"{say('location')}: {self._report.location}",
        ]
        lines = [line for table in state_all(certificate.left, self._laboratory) for line in table]
        if outside := dict.fromkeys(f"{each.line.celsius:z.1f} °C" for each in lines if not each.is_in_scope):
            texts.append(f"{', '.join(outside)} {say('outside_scope')}")
        for text in filter(None, texts):
            self._words(_add(parent, "statement"), "declaration", text)
        specification, own = specification_for(certificate.left), judged(certificate, certificate.left)
        if specification and own:
            statement = _add(parent, "statement", ref_type="basic_conformity")
            rule = [f"{name}: {text}" for name, text in rule_of(specification, say)]
            self._words(statement, "declaration", "\n".join([overall_verdict(certificate), *rule]))
            if verdict := worst(own):
                _add(statement, "conformity", _VERDICTS[verdict])

    def measurement_result(self, parent: Element) -> None:
        certificate, say = self._certificate, self._say
        self._words(parent, "name", say("results"))
        method = _add(parent, "usedMethods/usedMethod")
        self._words(method, "name", self._report.procedure)
        self._words(method, "description", say(certificate.part.method))
        if names := standards_used(certificate):
            self._standards(_add(parent, "measuringEquipments"), names)
        conditions = _add(parent, "influenceConditions")
        for name, text in circumstances(certificate):
            condition = _add(conditions, "influenceCondition")
            self._words(condition, "name", name)
            self._words(condition, "data/text", text)
        if certificate.found:
            condition = _add(conditions, "influenceCondition", ref_type="basic_adjustment")
            self._words(condition, "name", say("as_found"))
            _add(condition, "status", "beforeAdjustment")
            self._table(_add(condition, "data/list"), certificate.found, 0)
        results = _add(parent, "results")
        for index, table in enumerate(certificate.part.tables):
            result = _add(results, "result")
            self._words(result, "name", say(table.phrase))
            self._table(_add(result, "data/list"), certificate.left, index)
        for equation in certificate.part.equations:
            result = _add(results, "result")
            self._words(result, "name", say("curve"))
            self._words(result, "data/text", f"{equation.form}\n{equation.with_numbers}\n{equation.span}")

    def _standards(self, parent: Element, names: Sequence[str]) -> None:
        for standard in (self._laboratory.standard[name] for name in names):
            equipment = _add(parent, "measuringEquipment", ref_type="basic_normalUsed")
            self._words(equipment, "name", standard.description)
            self._words(equipment, "description", f"{self._say('standard_due')} {standard.due}")
            if standard.certificate:
                report = _add(equipment, "certificate")
                self._words(report, "referral", standard.issued_by)
                _add_stated(report, referralID=standard.certificate, procedure="analogue", value="analogue")
            if standard.serial:
                self._identification(equipment, "other", standard.serial, "serial")

    def _table(self, parent: Element, measurement: Measurement, index: int) -> None:
        table = measurement.part.tables[index]
        roles = {} if index else _ROLES  # so that a reader takes the measured points, and finds only one such table
        lines = state_all(measurement, self._laboratory)[index]
        for column, given in enumerate(table.lines[0].given):
            if all(values := [line.given(line.line.given[column]) for line in lines]):
                self._quantity(parent, given.phrase, roles.get(given.role, ""), values, given.unit)
        verdicts = {id(each.result): each for each in judged(self._certificate, measurement)}
        for column, stated in enumerate(table.lines[0].stated):
            if stated.has_value or len(table.lines[0].stated) == 1:
                quantity = self._stated(parent, lines, column, roles.get(stated.role, ""))
                own = [verdicts.get(id(line.line.stated[column].result)) for line in lines]
                if stated.role == "correction":
                    self._conformity(quantity, own)

    def _quantity(self, parent: Element, phrase: str, ref_type: str, values: Sequence[str], shown: str) -> Element:
        quantity = _add(parent, "quantity", ref_type=ref_type)
        self._words(quantity, "name", self._say(phrase))
        numbers = _add(quantity, "si:realListXMLList")
        _add(numbers, "si:valueXMLList", " ".join(values))
        _add(numbers, "si:unitXMLList", _UNITS[shown])
        return quantity

    def _stated(self, parent: Element, lines: Sequence[StatedLine], column: int, ref_type: str) -> Element:
        """A DCC states the error, which is the opposite of the correction."""
        stated = lines[0].line.stated[column]
        found = [line.rounded(line.line.stated[column].result) for line in lines]
        phrase, sign = ("error", -1) if stated.role == "correction" else (stated.phrase, 1)
        values = [f"{sign * each.value:zf}" for each in found]
        quantity = self._quantity(parent, phrase, ref_type, values, found[0].unit)
        expanded = _add(quantity[-1], "si:measurementUncertaintyUnivariateXMLList/si:expandedMUXMLList")
        _add(expanded, "si:valueExpandedMUXMLList", " ".join(f"{each.expanded:f}" for each in found))
        _add(expanded, "si:coverageFactorXMLList", " ".join(line.coverage[0] for line in lines))
        probabilities = (f"{float(line.coverage[1]) / 100:.4g}" for line in lines)
        _add(expanded, "si:coverageProbabilityXMLList", " ".join(probabilities))
        return quantity

    def _conformity(self, quantity: Element, own: Sequence[Judged | None]) -> None:
        """A list has no place for a point without a verdict, and none for a limit that is not there."""
        decisions = [each.decision for each in own if each and each.decision]
        if len(decisions) < len(own):
            return
        statement = _add(quantity, "measurementMetaData/metaData", ref_type="basic_conformity")
        self._words(statement, "declaration", self._say("conformity"))
        _add(statement, "conformityXMLList", " ".join(_VERDICTS[each.verdict] for each in decisions))
        data = _add(statement, "data")
        limits = {
            "basic_toleranceLimitLower": [each.low for each in decisions],
            "basic_toleranceLimitUpper": [each.high for each in decisions],
            "basic_acceptanceLimitLower": [each.low + each.guard_band for each in decisions],
            "basic_acceptanceLimitUpper": [each.high - each.guard_band for each in decisions],
        }
        for ref_type, values in limits.items():
            if all(map(math.isfinite, values)):
                self._quantity(data, "limits", ref_type, [f"{value:z.5f}" for value in values], "K")
