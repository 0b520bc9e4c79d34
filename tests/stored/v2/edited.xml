<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model name="model" substanceUnits="item" extentUnits="item">
    <annotation>
      <sbmlssa xmlns="urn:sbmlssa:annotation" version="1" systemSize="1" counters="doses_of_dose" propensities="make lose burst"/>
    </annotation>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="M" compartment="cell" hasOnlySubstanceUnits="true" initialAmount="0" boundaryCondition="false" constant="false"/>
      <species id="P" compartment="cell" hasOnlySubstanceUnits="true" constant="false" initialAmount="0" boundaryCondition="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="wait_k" value="2" constant="true"/>
      <parameter id="wait_theta" value="0.25" constant="true"/>
      <parameter id="doses_of_dose" name="doses of dose" value="0" constant="false"/>
      <parameter id="k" value="10" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="make" reversible="false">
        <annotation>
          <BioscrapeAnnotation xmlns="https://github.com/biocircuits/bioscrape">
            <DelayType> type=gamma reactants= products=M k=wait_k theta=wait_theta</DelayType>
          </BioscrapeAnnotation>
        </annotation>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><ci>k</ci></math>
        </kineticLaw>
      </reaction>
      <reaction id="lose" reversible="false">
        <listOfReactants>
          <speciesReference species="M" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><ci>M</ci></math>
        </kineticLaw>
      </reaction>
      <reaction id="burst" reversible="false">
        <annotation>
          <sbmlssa xmlns="urn:sbmlssa:annotation" version="1" wait="0.3" then="-&gt; geometric(2) P"/>
        </annotation>
        <listOfReactants>
          <speciesReference species="M" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="M" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><ci>M</ci></math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
    <listOfEvents>
      <event id="dose" useValuesFromTriggerTime="true">
        <trigger initialValue="false" persistent="true"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><leq/><apply><plus/><cn>0.5</cn><ci>doses_of_dose</ci></apply><csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol></apply></math></trigger>
        <listOfEventAssignments><eventAssignment variable="M"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><ci>M</ci><cn>3</cn></apply></math></eventAssignment><eventAssignment variable="doses_of_dose"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><ci>doses_of_dose</ci><cn>1</cn></apply></math></eventAssignment></listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
